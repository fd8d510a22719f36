"""The circuit breakers, which halt every security after a fall of the index."""

from datetime import datetime, time, timedelta
from typing import Annotated

from msgspec import Meta, Struct

from matching.engine import commands
from matching.engine.market import Market
from matching.engine.parameters import ClockTime, Minutes, Percent
from matching.engine.rule import Refusal, Rule
from matching.engine.rules.hours import Hours
from matching.engine.session import CHICAGO

MARKET_HALTED = Refusal("halted", "IX 10A", "Trading is halted in every security.")


class BreakerRow(Struct, frozen=True, forbid_unknown_fields=True):
    """One line of the circuit-breaker table."""

    fall: Percent
    before: ClockTime | None = None  # None: at any time
    minutes: Minutes | None = None  # None: for the rest of the day


class Breakers(Rule):
    citation, rank = MARKET_HALTED.rule, 30
    hears = (commands.MarketHalt, commands.MarketResume)  # the exchange hands it an index

    class Parameters(Struct):
        circuit_breakers: Annotated[tuple[BreakerRow, ...], Meta(max_length=50)]

    class State(Struct):
        until: datetime | None = None
        deepest: int | None = None  # the fall of today's deepest level; None: no index has come

    parameters: Parameters
    state: State

    def hear(self, command: commands.MarketHalt | commands.Index | commands.MarketResume) -> None:
        if isinstance(command, commands.MarketResume):
            self.state.until = None
        elif isinstance(command, commands.MarketHalt):
            self._halt(command.fall)
        elif not self.session.rule(Hours).state.closed:
            fall = 100 * (command.prior_close - command.value) // command.prior_close
            self.state.deepest = self.state.deepest or 0
            if _level(self.parameters, fall) > self.state.deepest:
                self._halt(fall)

    def _halt(self, fall: int) -> None:
        now, state = self.session.now, self.state
        if state.deepest is not None:
            state.deepest = max(state.deepest, _level(self.parameters, fall))
        if row := row_for(self.parameters, fall, now.astimezone(CHICAGO).time()):
            until = now + timedelta(minutes=row.minutes) if row.minutes else self.session.day_ends
            state.until = max(until, state.until or until)

    def barrier(self, market: Market) -> Refusal | None:
        return MARKET_HALTED if self.state.until else None

    def alarm(self) -> datetime | None:
        return self.state.until

    def keep_time(self) -> None:
        until = self.state.until
        if until and (self.session.now >= until or self.session.rule(Hours).state.closed):
            self.state.until = None

    def start_day(self) -> None:
        self.state.deepest = None


def _level(parameters: Breakers.Parameters, fall: int) -> int:
    return max((row.fall for row in parameters.circuit_breakers if row.fall <= fall), default=0)


def row_for(parameters: Breakers.Parameters, fall: int, now: time) -> BreakerRow | None:
    """The first row that applies now, of the deepest level reached."""
    level = _level(parameters, fall)
    for row in parameters.circuit_breakers:
        if row.fall == level and (row.before is None or now < time.fromisoformat(row.before)):
            return None if row.minutes == 0 else row
    return None

"""A security's own halts. They add up: it trades only while none holds it."""

from collections.abc import Iterator
from datetime import datetime

from msgspec import Struct
from msgspec.structs import asdict

from matching.engine.commands import Halt, HoldCommand, Source
from matching.engine.market import Market
from matching.engine.rule import Refusal, Rule

HALTED = Refusal("halted", "XXA 3(d)", "Trading in this security is halted.")


class Hold(Struct, frozen=True, omit_defaults=True):
    reason: str = ""
    source: Source = "feed"
    ref: str = ""
    since: datetime | None = None  # None: the first revision kept no time


class Halts(Rule):
    citation, rank = HALTED.rule, 20
    hears = (HoldCommand,)

    class State(Struct):
        holds: dict[str, tuple[Hold, ...]] = {}  # by symbol, oldest first

    state: State

    def of(self, market: Market) -> tuple[Hold, ...]:
        return self.state.holds.get(market.symbol, ())

    def hear(self, command: HoldCommand) -> None:
        if holds := self._after(self.state.holds.pop(command.symbol, ()), command):
            self.state.holds[command.symbol] = holds

    def _after(self, holds: tuple[Hold, ...], command: HoldCommand) -> tuple[Hold, ...]:
        """Once this one has begun or ended. A halt sent again only changes its reason."""
        if not self.session.corrections.separate_halts:
            return (Hold(command.reason),) if isinstance(command, Halt) else ()
        source, ref = key = command.source, command.ref
        if not isinstance(command, Halt):
            return tuple(h for h in holds if h.source != source or ref not in ("", h.ref))
        by_key = {(hold.source, hold.ref): hold for hold in holds}
        since = command.since or (by_key[key].since if key in by_key else self.session.now)
        by_key[key] = Hold(command.reason, source, ref, since)
        return tuple(by_key.values())

    def barrier(self, market: Market) -> Refusal | None:
        return HALTED if market.symbol in self.state.holds else None

    def admits(self, market: Market) -> bool:
        return True

    def carried(self, market: Market | None) -> Iterator[Halt]:
        if market:
            yield from (Halt(symbol=market.symbol, **asdict(hold)) for hold in self.of(market))

"""The close: of the exchange by the clock, or of one security at the feed's word."""

from datetime import datetime, time, timedelta

from msgspec import Struct

from matching.engine import commands
from matching.engine.market import Market
from matching.engine.parameters import ClockTime, Minutes
from matching.engine.rule import Refusal, Rule
from matching.engine.session import moment

CLOSED = Refusal("closed", "XXA 3(c)", "The book is closed for the day.")
DAY_ORDERS = "XXA 2(e)"


class Hours(Rule):
    citation, rank = CLOSED.rule, 10
    hears = (commands.Close,)

    class Parameters(Struct):
        close_time: ClockTime
        early_close_extension_minutes: Minutes

    class State(Struct):
        closed: bool = True
        closed_early: set[str] = set()

    parameters: Parameters
    state: State

    def closes_at(self) -> datetime:
        return close_of(self.session.day, self.parameters)

    def hear(self, command: commands.Close) -> None:
        if not self.state.closed:
            self.state.closed_early.add(command.symbol)
            self.session.markets[command.symbol].cancel_all("end_of_day", DAY_ORDERS)

    def barrier(self, market: Market) -> Refusal | None:
        return CLOSED if self.state.closed or market.symbol in self.state.closed_early else None

    def alarm(self) -> datetime | None:
        return None if self.state.closed else self.closes_at()

    def keep_time(self) -> None:
        if not self.state.closed and self.session.now >= self.closes_at():
            self.state = self.State(closed=True)
            for market in self.session.markets.values():
                market.cancel_all("end_of_day", DAY_ORDERS)

    def start_day(self) -> None:
        self.state = self.State(closed=False)


def close_of(day: commands.Day, rules: Hours.Parameters) -> datetime:
    """It follows the primary market's close when that is early."""
    if not day.trading:
        return moment(day.date)
    usual = moment(day.date, time.fromisoformat(rules.close_time))
    if day.early_close is None:
        return usual
    extension = timedelta(minutes=rules.early_close_extension_minutes)
    return min(usual, moment(day.date, day.early_close) + extension)

"""Rule 201: after a steep fall, a short sale works only above the national best bid."""

from collections.abc import Iterator

from msgspec import Struct

from matching.engine import commands, events
from matching.engine.book import Order
from matching.engine.market import Market
from matching.engine.parameters import Percent
from matching.engine.prices import Price
from matching.engine.rule import Rule
from matching.engine.rules.references import References
from matching.engine.session import Session


class Restriction(Rule):
    citation, rank = "MR 1", 58
    hears = (commands.Restriction,)
    reprices = ("sell_short",)

    class Parameters(Struct):
        restriction_fall_percent: Percent

    class State(Struct):
        days_left: dict[str, int] = {}  # by symbol: trading days after today

    state: State

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._priced_for: dict[str, Price | None] = {}  # by symbol. It only saves work

    @property
    def is_idle(self) -> bool:
        return self.session.rules.short_sale_test != "rule_201"

    def holds(self, market: Market) -> bool:
        return market.is_restrictable and market.symbol in self.state.days_left

    def days_left(self, market: Market) -> int | None:
        return self.state.days_left[market.symbol] if self.holds(market) else None

    def hear(self, command: commands.Restriction) -> None:
        self._restrict(self.session.markets[command.symbol], int(not command.last_day))

    def sale(self, market: Market, price: Price) -> None:
        if self._is_trigger(market, price):
            self._restrict(market, 1)

    def _is_trigger(self, market: Market, price: int) -> bool:
        close = market.is_restrictable and self.session.rule(References).prior_close(market)
        return bool(
            close and 100 * price <= (100 - self.parameters.restriction_fall_percent) * close
        )

    def _restrict(self, market: Market, days: int) -> None:
        if days > self.state.days_left.get(market.symbol, -1):
            self.state.days_left[market.symbol] = days
            if market.is_restrictable:
                market.announce(events.Restricted, self.citation)
                market.watch(self)

    def outlasting(self, market: Market, order: Order, prices: list[Price]) -> int:
        if order.side == "sell_short" and not self.holds(market):
            for count, price in enumerate(prices, 1):
                if self._is_trigger(market, price):
                    return count
        return len(prices)

    def bound(self, market: Market, side: str) -> Price | None:
        market.watch(self)
        bid = market.national_best(bid=True) if self.holds(market) else None
        floor = bid and self.session.rules.at_least(bid + 1)
        if floor != self._priced_for.get(market.symbol):
            self._priced_for.pop(market.symbol, None)
        return floor

    def bars(self, market: Market, price: int, is_short: bool) -> bool:
        return is_short and self.holds(market) and price <= (market.national_best(bid=True) or 0)

    def settle(self, market: Market) -> bool:
        if not (market.is_restrictable and market.book.shorts):
            return False
        floor, symbol = self.bound(market, "sell_short"), market.symbol
        if symbol not in self._priced_for and (market.in_call or not market.barrier):
            self._priced_for[symbol] = floor
            stale = [order for order in market.book.shorts if _must_move(market, order)]
            market.enter_again(market.book.offers_in_rank(stale), self.citation)
        return True

    def wake(self, market: Market) -> None:
        self._priced_for.pop(market.symbol, None)

    def start_day(self) -> None:
        day, left = self.session.day, self.state.days_left
        passed = day.trading + day.follows_gap
        self.state.days_left = {
            s: days - passed for s, days in left.items() if days and days >= passed
        }

    def carried(self, market: Market | None) -> Iterator[commands.Restriction]:
        if market and (days := self.state.days_left.get(market.symbol)) is not None:
            yield commands.Restriction(symbol=market.symbol, last_day=not days)


def _must_move(market: Market, order: Order) -> bool:
    """One that has been shown above the bid may stay when the bid comes to it."""
    price = market.bounded(order)[0]
    return bool(price < order.price or (price > order.price and not market.book.shown(order)))

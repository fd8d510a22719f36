"""Auctions, which open a security by the clock and reopen it after a halt."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime, time
from itertools import accumulate, chain, takewhile
from typing import NamedTuple

from msgspec import Struct

from matching.engine import events
from matching.engine.book import Order
from matching.engine.market import Market
from matching.engine.parameters import ClockTime
from matching.engine.prices import Price
from matching.engine.rule import Refusal, Rule
from matching.engine.rules.controls import CONTROLS, Controls
from matching.engine.rules.hours import CLOSED
from matching.engine.rules.references import References
from matching.engine.session import moment

AUCTION = "MR 3"
NOT_OPEN = Refusal("not_open", AUCTION, "This security has yet to open by auction.")

Match = tuple[Order, Order, int]  # a buyer, a seller and their shares


class Clearing(NamedTuple):
    price: Price
    quantity: int
    surplus: int  # of buyers' shares; of sellers', below zero


class Auction(Rule):
    citation, rank = AUCTION, 70

    class Parameters(Struct):
        pre_open_time: ClockTime
        open_time: ClockTime

    @property
    def is_idle(self) -> bool:
        return self.session.rules.opening != "auction"

    def _today_at(self, clock: str) -> datetime:
        return moment(self.session.day.date, time.fromisoformat(clock))

    def barrier(self, market: Market) -> Refusal | None:
        is_early = market.has_auctions and self.session.now < self._today_at(
            self.parameters.open_time
        )
        return NOT_OPEN if is_early else None

    def admits(self, market: Market) -> bool:
        return self.session.now >= self._today_at(self.parameters.pre_open_time)

    def due(self, market: Market) -> datetime | None:
        if market.barrier == CLOSED or not self.barrier(market):
            return None
        times = map(self._today_at, (self.parameters.pre_open_time, self.parameters.open_time))
        return min(at for at in times if at > self.session.now)

    def settle(self, market: Market) -> bool:
        if market.in_call and not market.barrier:
            price = self._uncross(market)
            for order in list(market.book.unpriced):
                market.withdraw(order, "market_remainder", AUCTION)
            market.in_call = False
            if price:
                market.tell_sale(price)
            market.stir()
        market.reschedule()
        return False

    def _uncross(self, market: Market) -> Price | None:
        while found := clearing(market):
            matches = list(_matches(market, found))
            if not (unfit := self._unfit(market, matches, found.price)):
                market.announce(events.Auction, AUCTION, found.price, found.quantity)
                for buy, sell, shares in matches:
                    market.trade(AUCTION, found.price, shares, buy, sell)
                market.book.fill((order, n) for *pair, n in matches for order in pair)
                return found.price
            for order, reason in unfit.items():
                market.withdraw(order, reason, CONTROLS)
        return None

    def _unfit(self, market: Market, matches: list[Match], price: Price) -> dict[Order, str]:
        """Those that their firms' own controls take out. Of two that would meet, the later."""
        controls, unfit = self.session.rule(Controls), dict[Order, str]()
        if controls.is_idle:
            return unfit
        places = {order: place for place, order in enumerate(market.book.orders.values())}
        for buy, sell, _ in matches:
            over = [o for o in (buy, sell) if controls.is_over_value(market, o, price)]
            unfit |= dict.fromkeys(over, "value_limit")
            meets_itself = buy.member == sell.member and controls.avoids_itself(buy.member)
            if meets_itself and unfit.keys().isdisjoint((buy, sell)):
                unfit[max(buy, sell, key=places.__getitem__)] = "self_trade"
        return unfit


def clearing(market: Market) -> Clearing | None:
    """What an auction would do now. It is the indicative price too."""
    book = market.book
    bid, ask = book.bids.best, book.asks.best
    if not (book.unpriced or (bid and ask and bid.price >= ask.price)):
        return None
    reference = market.last_price or market.session.rule(References).prior_close(market)
    best = _best(market, sorted({*book.bids.levels, *book.asks.levels}))
    if not best and reference:  # only market orders can trade
        for order in book.unpriced:
            if order.side != "sell_short" and isinstance(bound := _reach(market, order), Price):
                reference = (min if order.buying else max)(reference, bound)
        best = _best(market, [reference])
    if not best:
        return None
    if all(each.surplus < 0 for each in best):
        return best[0]
    if all(each.surplus > 0 for each in best) or not reference:
        return best[-1]
    return min(reversed(best), key=lambda each: abs(each.price - reference))


def _best(market: Market, prices: list[int]) -> list[Clearing]:
    """Of these prices, which rise, those with the most shares and then the least surplus."""
    book = market.book
    bids = [*accumulate(book.bids.size_at(price) for price in reversed(prices))][::-1]
    asks = accumulate(book.asks.size_at(price) for price in prices)
    sizes, samples = Counter[str](), {order.side: order for order in book.unpriced}
    for order in book.unpriced:
        sizes[order.side] += order.open
    reaches = {side: _reach(market, order) for side, order in samples.items()}
    found = []
    for price, bought, sold in zip(prices, bids, asks, strict=True):
        willing = {s: size for s, size in sizes.items() if _accepts(s, reaches[s], price)}
        bought, sold = bought + willing.pop("buy", 0), sold + sum(willing.values())
        if bought and sold:
            found.append(Clearing(Price(price), min(bought, sold), bought - sold))
    most = max(((each.quantity, -abs(each.surplus)) for each in found), default=None)
    return [each for each in found if (each.quantity, -abs(each.surplus)) == most]


def _reach(market: Market, order: Order) -> Price | Refusal | None:
    """How far a market order may go: a band or a short sale's test still holds it."""
    return market.bounded(order)[0] or None


def _accepts(side: str, reach: Price | Refusal | None, price: int) -> bool:
    if isinstance(reach, int):
        return price <= reach if side == "buy" else price >= reach
    return reach is None


def _matches(market: Market, found: Clearing) -> Iterator[Match]:
    """Market orders first, then by price and time."""
    book, price = market.book, found.price
    unpriced = [o for o in book.unpriced if _accepts(o.side, _reach(market, o), price)]
    bids = takewhile(lambda level: level.price >= price, book.bids)
    asks = takewhile(lambda level: level.price <= price, book.asks)
    buys = chain((o for o in unpriced if o.buying), (o for level in bids for o in level.orders))
    sells = chain((o for o in unpriced if not o.buying), (o for at in asks for o in at.orders))
    left, wanted, offered = found.quantity, 0, 0
    while left:
        if not wanted:
            wanted = (buy := next(buys)).open
        if not offered:
            offered = (sell := next(sells)).open
        yield buy, sell, (shares := min(wanted, offered))
        left, wanted, offered = left - shares, wanted - shares, offered - shares

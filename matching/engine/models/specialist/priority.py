"""Who fills an order at the post. Every trade there, by whatever route, goes through `fill`.

The specialist never trades ahead of a customer (Rule 37(b)(11)(C)). At each price the public's
orders come first. Wherever the specialist would trade next, by its quote or as principal, the
queued agency orders that accept that price take its place, oldest first.
"""

from collections.abc import Callable, Iterator
from itertools import takewhile
from typing import TYPE_CHECKING, NamedTuple

from matching.engine import tape
from matching.engine.book import Order
from matching.engine.models.specialist.orders import CHXPRESS, EXPRESS, QUEUE, MaxOrder
from matching.engine.prices import Price
from matching.engine.rules import short_sales
from matching.engine.rules.controls import CONTROLS

if TYPE_CHECKING:
    from matching.engine.models.specialist.model import Specialist

Reach = Callable[[Price], bool]
IN_ITS_PLACE = "A queued customer took the dealer's place, under Rule XX 37(b)(11)(C)."


class Principal(NamedTuple):
    """A dealer that takes, at this price, whatever nobody else does."""

    dealer: str
    price: Price
    improvement: Price | None = None


class Match(NamedTuple):
    contra: Order  # the principal's has no id
    price: Price
    shares: int


class Plan:
    """What would become of so many shares of an order. Making one changes nothing.

    The order reaches the book's prices until `reach` first says no, and then the principal.
    """

    def __init__(
        self,
        market: "Specialist",
        order: Order,
        shares: int,
        reach: Reach,
        principal: Principal | None = None,
    ) -> None:
        self.market, self.order, self.principal = market, order, principal
        self.matches: list[Match] = []
        self.barred: list[Order] = []  # resting short sales, at the moment when it meets them
        self.overvalued: list[Order] = []  # customers whose firms' limits that price would break
        self.stop = ""  # `short_sale` or `self_trade`, if that is why it takes no more
        self._wanted, self._last = shares, market.last_sale
        self._customers = queued_customers(market, buying=not order.buying)

        for contra, price in self._line(reach):
            if self._is_barred(order, price):
                self.stop = "short_sale"
                break
            self._match(contra, price)
            if not self._wanted:
                break
        self._stop_at_own()
        self.complete = not self.stop and not self._wanted

    def _line(self, reach: Reach) -> Iterator[tuple[Order, Price]]:
        market = self.market
        for level in takewhile(lambda at: reach(at.price), market.book.contra_side(self.order)):
            for resting in market.ranked(level):
                if self._is_barred(resting, level.price):
                    self.barred.append(resting)
                    self._customers += [resting] if is_customer(market, resting) else []
                    continue
                if market.is_own(resting):
                    yield from self._in_its_place(level.price)
                yield resting, level.price
        if self.principal:
            dealer, price, _ = self.principal
            yield from self._in_its_place(price)
            yield Order(dealer, "", "", False, price, price, self._wanted, self._wanted), price

    def _in_its_place(self, price: Price) -> Iterator[tuple[Order, Price]]:
        for customer in list(self._customers):
            if accepts(customer, price) and not self._is_barred(customer, price):
                self._customers.remove(customer)
                if self.market.controls.is_over_value(self.market, customer, price):
                    self.overvalued.append(customer)
                else:
                    yield customer, price

    def _is_barred(self, order: Order, price: Price) -> bool:
        last = self._last
        return short_sales.is_tested(self.market, order) and not (
            last and last.permits_short(price)
        )

    def _match(self, contra: Order, price: Price) -> None:
        shares = min(self._wanted, contra.open)
        self.matches.append(Match(contra, price, shares))
        self._wanted, self._last = self._wanted - shares, tape.after(self._last, price)

    def _stop_at_own(self) -> None:
        market, order = self.market, self.order
        assert isinstance(order, MaxOrder)
        arriving_express = order.account == CHXPRESS and not market.book.holds(order)
        applies = arriving_express or market.session.corrections.self_trade_stops_all
        if applies and market.controls.avoids_itself(order.member):
            others = list(takewhile(lambda m: m.contra.member != order.member, self.matches))
            if len(others) < len(self.matches):
                self.matches, self.stop = others, "self_trade"

    def carry_out(self, rule: str) -> None:
        """Trade. The rest of the order is cancelled if its firm's controls say so."""
        market, order = self.market, self.order
        if any(market.controls.is_over_value(market, order, m.price) for m in self.matches):
            return market.cancel_open(order, "value_limit", CONTROLS)
        for resting in self.barred:
            _set_aside(market, resting)
        for customer in self.overvalued:
            market.withdraw(customer, "value_limit", CONTROLS)
        for contra, price, shares in self.matches:
            buy, sell = (order, contra) if order.buying else (contra, order)
            stands_in = contra in market.book.queue
            notes: dict[str, object] = {"allocation": IN_ITS_PLACE} if stands_in else {}
            if self.principal and price == self.principal.price and (stands_in or not contra.id):
                notes["improvement"] = self.principal.improvement
            market.trade(rule, price, shares, buy, sell, **notes)
            for party in (order, contra):
                market.take(party, shares)
        if self.stop == "self_trade":
            market.cancel_open(order, "self_trade", CONTROLS)


def fill(
    market: "Specialist",
    order: Order,
    rule: str,
    reach: Reach,
    principal: Principal | None = None,
    *,
    shares: int | None = None,
    whole: bool = False,
) -> str:
    """Trade as much of an order as may be, or if `whole`, all or nothing. Returns `Plan.stop`.

    The specialist's own order goes behind the customers on its side too: they take its place with
    the book, and it does not trade with itself while one of them would have.
    """
    for customer in customers_ahead(market, order):
        if market.book.holds(customer):
            plan = Plan(market, customer, customer.open, _also_accepted(reach, customer))
            if plan.matches and whole:
                return ""
            if plan.matches or plan.stop == "self_trade":
                plan.carry_out(rule)
    if principal and is_ahead_of_customer(market, order, principal.price):
        principal = None
    plan = Plan(market, order, shares or order.open, reach, principal)
    if plan.complete or not whole:
        plan.carry_out(rule)
    return plan.stop


def as_good_as(order: Order, price: Price) -> Reach:
    return (lambda at: at <= price) if order.buying else (lambda at: at >= price)


def accepts(order: Order, price: Price) -> bool:
    return not order.limit or order.reaches(price)


def is_customer(market: "Specialist", order: Order) -> bool:
    return order.agency and market.session.corrections.customers_first


def queued_customers(market: "Specialist", buying: bool) -> list[Order]:
    """Held or not."""
    return [o for o in market.book.queue if o.buying == buying and is_customer(market, o)]


def customers_ahead(market: "Specialist", order: Order) -> list[Order]:
    """For the specialist's own order, those on its side that might trade where it would."""
    if not (market.is_own(order) and market.session.corrections.customers_first):
        return []
    booked = (o for level in market.book.own_side(order) for o in level.orders)
    marketable = takewhile(market.meets_book, (o for o in booked if not market.is_own(o)))
    return [*marketable, *queued_customers(market, order.buying)]


def is_ahead_of_customer(market: "Specialist", order: Order, price: Price) -> bool:
    """Whether this is the specialist's own order, and another on its side would take the price."""
    if not (market.is_own(order) and market.session.corrections.customers_first):
        return False
    others = [o for o in market.book.orders.values() if o.buying == order.buying]
    return any(
        accepts(other, price) and not market.is_barred(other, price)
        for other in others
        if (other.agency if other in market.book.queue else not market.is_own(other))
    )


def _also_accepted(reach: Reach, customer: Order) -> Reach:
    return lambda at: reach(at) and accepts(customer, at)


def _set_aside(market: "Specialist", short: Order) -> None:
    assert isinstance(short, MaxOrder)
    market.book.remove(short)
    if short.account == CHXPRESS:
        market.cancel_rest(short, "short_sale", EXPRESS)
    else:
        market.queue(short, QUEUE)

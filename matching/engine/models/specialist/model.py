"""What MAX does by itself. The specialist's own actions are in `console`."""

from collections.abc import Callable, Iterator
from datetime import timedelta
from itertools import takewhile

from msgspec.structs import astuple

from matching.engine import commands, events, tape
from matching.engine.book import Level, Order
from matching.engine.market import NO_LIMIT, NOT_OPEN, Refusal
from matching.engine.models.ebook import ElectronicBook, Fill, in_turn
from matching.engine.models.specialist import console, supermax
from matching.engine.models.specialist.orders import (
    ACCOUNT_TYPES,
    AGENCY,
    AUTOMATIC,
    CHXPRESS,
    MaxBook,
    MaxOrder,
)
from matching.engine.prices import Price

GUARANTEE, PROTECTION, QUEUE = "XX 37(a)(2)", "XX 37(a)(3)", "XX 37(b)"
EXPRESS, ODD_LOTS, TICKETS = "XX 37(b)(11)", "XXXI 9.02", "XX 7"
NO_ACCOUNT_TYPE = Refusal(
    "account_type_required", "XX 37(b)(8)", f"Give one of {', '.join(sorted(ACCOUNT_TYPES))}."
)
NOT_TRADED = Refusal("not_open", EXPRESS, "CHXpress waits for the primary market's first trade.")


class Specialist(ElectronicBook):
    book_type = MaxBook
    order_type = MaxOrder
    matching_rule = EXPRESS

    def handler(self, order: Order) -> str:
        """Whose queue takes the order, and who fills it as principal."""
        odd = order.quantity < self.security.round_lot
        return (odd and self.security.odd_lot_dealer) or self.security.specialist or "SPECIALIST"

    # What is eligible

    def refusal(self, entry: commands.Entry) -> Refusal | None:
        order = entry if isinstance(entry, commands.Order) else None
        express = order is not None and order.account_type == CHXPRESS
        if refusal := self.admission_refusal(
            express, order is not None and order.route == "manual"
        ):
            return refusal
        if order is None:
            return self.not_supported(QUEUE, "crosses or ITS commitments")
        if order.account_type not in ACCOUNT_TYPES:
            return NO_ACCOUNT_TYPE
        condition = self.unknown_condition(order, "account_type", "route")
        if express and (order.tif != "day" or order.oles or order.route == "manual"):
            condition = "a CHXpress order with a condition"
        if order.post_price and order.route != "ticket":
            condition = "a price from the post without a ticket"
        return (
            self.not_supported(EXPRESS if express else QUEUE, condition)
            or self.size_refusal(express, order.quantity, order.price, order.route == "manual")
            or self.terms_refusal(0, order.post_price or NO_LIMIT)
        )

    def replace_refusal(self, order: Order, quantity: int, limit: Price) -> Refusal | None:
        express = isinstance(order, MaxOrder) and order.account == CHXPRESS
        return self.admission_refusal(express) or self.size_refusal(express, quantity, limit)

    def admission_refusal(self, express: bool, manual: bool = False) -> Refusal | None:
        """An ordinary order may come before the opening."""
        refusal = self.hours_refusal()
        if refusal is NOT_OPEN and not (express or manual):
            return None
        return refusal or (NOT_TRADED if express and not self.primary_range else None)

    def size_refusal(
        self, express: bool, quantity: int, price: Price | None, needs_price: bool = False
    ) -> Refusal | None:
        if express:
            refusal = self.terms_refusal(quantity, price)
            return refusal and refusal._replace(rule=EXPRESS)
        return self.terms_refusal(0, price if needs_price else price or NO_LIMIT)

    def enter(self, entry: commands.Entry) -> None:
        assert isinstance(entry, commands.Order) and entry.account_type
        rule = "XX 37(b)(8)" if entry.route in ("max", "telephone") else TICKETS
        plain = self.accept(entry, entry.side, rule, entry.account_type in AGENCY)
        order = MaxOrder(*astuple(plain), entry.account_type, entry.oles, not self.opened)  # type: ignore[call-arg]
        if entry.route == "manual":  # agreed at the post, so honoured whatever has happened since
            self.fill_as_principal(order, order.limit, order.open, EXPRESS)
        else:
            self.arrive(order, entry.tif, entry.post_price)

    # Arrival

    def arrive(self, order: Order, tif: str = "day", post_price: Price | None = None) -> None:
        assert isinstance(order, MaxOrder)
        order.queued, order.due, order.cancel_until = False, False, None
        if order.account == CHXPRESS:
            if order.buying:
                self.set_aside_barred_shorts(order.open, self.reach(order))
            return super().arrive(order)

        rule = self.guarantee(order, post_price)
        if not order.open:
            return
        if tif != "day":
            return self.cancel_rest(order, tif, "XXA 2(b)(1)" if tif == "ioc" else "XXA 2(b)(2)")
        oversized = order.quantity > (self.security.auto_acceptance or order.quantity)
        if oversized and (order.agency or order.account == AUTOMATIC):
            window = timedelta(seconds=self.session.rules.oversize_cancel_window)
            order.cancel_until = self.session.now + window
        if rule:
            self.queue(order, rule)
        else:
            self.rest(order)

    def is_marketable(self, order: Order) -> bool:
        return not order.limit or self.nbbo().is_locked_by(order.buying, order.limit)

    def is_dealt_elsewhere(self, order: Order) -> bool:
        odd = order.quantity < self.security.round_lot
        return odd and self.security.odd_lot_dealer != self.security.specialist

    def guarantee(self, order: MaxOrder, post_price: Price | None) -> str | None:
        """Execute the order if it is guaranteed, or give the rule that queues it, if one does."""
        if self.is_dealt_elsewhere(order):
            return ODD_LOTS
        if not self.opened:
            return QUEUE
        if not self.is_marketable(order):
            return None
        improved = supermax.covers(order, self.security, self.session)
        nbbo, sign = self.nbbo(), -1 if order.buying else 1
        quoted = nbbo.ask if order.buying else nbbo.bid
        if not (order.agency or order.account == AUTOMATIC or improved):
            return QUEUE
        if not quoted or not nbbo.contains(quoted) or order.open > self.security.auto_execution:
            return GUARANTEE

        better = 0
        if improved:
            better = supermax.improvement(order.open, nbbo, self.security, self.session.rules)
            if post_price and nbbo.contains(post_price):
                better = max(better, abs(post_price - quoted))
        price = Price(quoted + sign * better)
        low, high = self.primary_range or (price, price)
        if improved and not low <= price <= high:
            return supermax.RULE
        if self.is_barred(order, price):
            return QUEUE
        if self.avoids_itself(order.member) and order.member in self.contras(order, price):
            self.cancel_rest(order, "self_trade", "XXA 4(a)(1).01")
            return None
        odd = order.quantity < self.security.round_lot
        rule = supermax.RULE if improved else ODD_LOTS if odd else GUARANTEE
        self.fill(order, price, order.open, rule, Price(better) if better else None)
        return None

    def contras(self, order: Order, price: Price) -> set[str]:
        """With whom a guarantee at this price would trade."""
        best = self.book.contra_side(order).best
        fills = list(self.allocate(order, best, order.open)) if best and best.price == price else []
        unfilled = sum(shares for _, shares in fills) < order.open
        return {resting.member for resting, _ in fills} | (
            {self.handler(order)} if unfilled else set()
        )

    def queue(self, order: MaxOrder, rule: str) -> None:
        order.queued = True
        self.book.add(order)
        self.report(events.Queued, rule, order, self.handler(order))

    def rest(self, order: MaxOrder) -> None:
        away = self.away
        price, size = (away.bid, away.bid_size) if order.buying else (away.ask, away.ask_size)
        order.queued, order.quoted_ahead = False, (size or 0) if price == order.limit else 0
        self.book.add(order)

    # Execution

    def ranked(self, level: Level) -> Iterator[Order]:
        """The specialist's own quote ranks last at its price."""
        specialist = self.security.specialist
        return (o for own in (False, True) for o in level.orders if (o.member == specialist) == own)

    def allocate(self, order: Order, level: Level, shares: int) -> Iterator[Fill]:
        return in_turn(((resting, resting.open) for resting in self.ranked(level)), shares)

    def fill(
        self, order: Order, price: Price, shares: int, rule: str, improvement: Price | None = None
    ) -> None:
        """The book first, and the specialist for the rest. The order is not in the book."""
        if order.buying:
            self.set_aside_barred_shorts(shares, lambda at: at <= price)
        best = self.book.contra_side(order).best
        if best and best.price == price:  # inside the NBBO, no other level can be as good
            fills = list(self.allocate(order, best, min(shares, best.size)))
            self.execute(order, fills, rule)
            shares -= sum(size for _, size in fills)
        if shares:
            self.fill_as_principal(order, price, shares, rule, improvement)

    def fill_as_principal(
        self, order: Order, price: Price, shares: int, rule: str, improvement: Price | None = None
    ) -> None:
        dealer = Order(self.handler(order), "", "", False, price, price, shares, shares)
        self.trade_with(order, dealer, shares, rule, improvement=improvement)

    # Short sales are never repriced here, and never execute at a barred price.

    def working_price(self, order: Order) -> Price:
        return order.limit

    def is_barred(self, order: Order, price: Price) -> bool:
        return self.is_tested(order) and not (
            self.last_sale and self.last_sale.permits_short(price)
        )

    def reach(self, buy: Order) -> Callable[[Price], bool]:
        return lambda at: at <= buy.limit and (not self.protected or self.away.contains(at))

    def set_aside_barred_shorts(self, shares: int, reaches: Callable[[Price], bool]) -> None:
        """Take out each short sale that is barred at the moment when a purchase would meet it."""
        last, barred = self.last_sale, []
        levels = takewhile(lambda level: reaches(level.price), self.book.asks)
        for order in (order for level in levels for order in self.ranked(level)):
            if shares <= 0:
                break
            if self.is_tested(order) and not (last and last.permits_short(order.price)):
                barred.append(order)
            else:
                last, shares = tape.after(last, order.price), shares - order.open
        for order in barred:
            assert isinstance(order, MaxOrder)
            self.book.remove(order)
            if order.account == CHXPRESS:
                self.cancel_rest(order, "short_sale", EXPRESS)
            else:
                self.queue(order, QUEUE)

    def cancel_blocked(self, order: Order) -> None:
        best = self.book.contra_side(order).best
        assert best
        if self.protected and not self.away.contains(best.price):
            return self.cancel_rest(order, "trade_through", EXPRESS)
        self.cancel_rest(order, "short_sale", EXPRESS)

    # Limit protection

    def hear(self, sale: commands.Print) -> None:
        super().hear(sale)
        if not sale.primary or self.hours_refusal():
            return
        bids = takewhile(lambda level: level.price >= sale.price, self.book.bids)
        asks = takewhile(lambda level: level.price <= sale.price, self.book.asks)
        for order in [order for level in (*bids, *asks) for order in level.orders]:
            assert isinstance(order, MaxOrder)
            if order.agency and not order.due:
                order.quoted_ahead -= sale.quantity
                if order.limit != sale.price or order.quoted_ahead + order.open <= 0:
                    self.owe_fill(order)

    def owe_fill(self, order: MaxOrder) -> None:
        security = self.security
        small = order.quantity <= (security.auto_acceptance or order.quantity)
        barred = order.held or self.is_barred(order, order.limit)
        if security.limit_auto_execution and small and not barred:
            self.book.remove(order)
            self.fill_as_principal(order, order.limit, order.open, PROTECTION)
        else:
            order.due = True
            self.report(events.FillDue, PROTECTION, order, self.handler(order))

    def act(self, action: commands.SpecialistAction) -> Refusal | None:
        return console.act(self, action)

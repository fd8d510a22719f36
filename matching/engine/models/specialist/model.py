"""What MAX does by itself. The specialist's own actions are in `console`."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import takewhile

from matching.engine import commands, events, kinds, order_types, revisions, wire
from matching.engine.book import Level, Order
from matching.engine.models.base import LIMIT_REQUIRED, Model, counterparts, not_round_lot
from matching.engine.models.specialist import console, manual, priority, supermax
from matching.engine.models.specialist.orders import (
    ACCOUNT_TYPES,
    AGENCY,
    AUTOMATIC,
    CHXPRESS,
    EXPRESS,
    GUARANTEE,
    ODD_LOTS,
    PROTECTION,
    QUEUE,
    TICKETS,
    MaxBook,
    MaxOrder,
)
from matching.engine.models.specialist.priority import Principal, as_good_as
from matching.engine.prices import Price, Quote
from matching.engine.rule import Refusal
from matching.engine.rules import short_sales
from matching.engine.rules.controls import CONTROLS
from matching.engine.rules.opening import NOT_OPEN
from matching.engine.session import Session

NO_ACCOUNT_TYPE = Refusal(
    "account_type_required", "XX 37(b)(8)", f"Give one of {', '.join(sorted(ACCOUNT_TYPES))}."
)
NOT_TRADED = Refusal("not_open", EXPRESS, "CHXpress waits for the primary market's first trade.")


class Specialist(Model):
    book: MaxBook
    book_type = MaxBook
    order_type = MaxOrder
    takes = {
        **dict.fromkeys([kinds.ORDERS, kinds.TELEPHONE, kinds.ACCOUNT_TYPES], "XX 37(b)(8)"),
        **dict.fromkeys([kinds.IOC, kinds.FOK], "XX 37"),
        kinds.MARKET_ORDERS: GUARANTEE,
        kinds.ODD_LOTS: ODD_LOTS,
        kinds.FROM_THE_POST: TICKETS,
    }
    conditions_rule, matching_rule = QUEUE, EXPRESS
    counterparts = counterparts(
        "XX 37", {"XXA 2(d)": EXPRESS, "XXA 3(b)": "XX 37(a)", "XXA 3(c)": "XX 37(a)"}
    )
    reprices_short_sales = False  # they never execute at a barred price

    def __init__(self, session: Session, security: commands.Security) -> None:
        super().__init__(session, security)
        self.settles_itself = True
        self.recent = manual.RecentQuotes()
        self.opening_due = False  # it has opened, and its early orders have yet to be booked

    @property
    def specialist(self) -> str:
        return self.security.specialist or "SPECIALIST"

    def handler(self, order: Order) -> str:
        """Whose queue takes the order, and who fills it as principal."""
        odd = order.quantity < self.security.round_lot
        return (odd and self.security.odd_lot_dealer) or self.specialist

    def is_own(self, order: Order) -> bool:
        """Whether it is the specialist's. What its firm sends for a customer is not."""
        return order.member == self.security.specialist and not priority.is_customer(self, order)

    def dealer_refusal(self, dealer: str) -> Refusal | None:
        """Why this dealer may not trade now."""
        refusal = self.controls.standing(dealer)
        if refusal is None or not self.session.corrections.stopped_dealers_stop:
            return None
        return refusal._replace(detail=refusal.detail.replace("The member", dealer))

    def own_quote(self) -> Quote:
        """The book's part of the NBBO, which an odd lot does not set."""
        if self.session.corrections.odd_lots_set_no_quote:
            return self.book.round_lot_bbo(self.security.round_lot)
        return self.book.bbo()

    def nbbo(self) -> Quote:
        return self.own_quote().improved_by(self.away)

    # What is eligible

    def refusal(self, entry: commands.Entry) -> Refusal | None:
        order = entry if isinstance(entry, commands.Order) else None
        express = order is not None and order.account_type == CHXPRESS
        by_hand = order is not None and order.route == "manual"
        if express and not self.session.rules.chxpress:
            return self.barrier or order_types.refusal(self.session.repealed, entry)
        if refusal := self.admission_refusal(express, by_hand):
            return refusal
        if order is None:
            return self.conditions_refusal(entry)
        if order.account_type not in ACCOUNT_TYPES:
            return NO_ACCOUNT_TYPE
        if order.post_price and order.route != "ticket":
            refusal = self.not_supported(QUEUE, "a price from the post without a ticket")
        elif express and (order.tif != "day" or order.oles or by_hand):
            refusal = self.not_supported(QUEUE, "a CHXpress order with a condition")
        else:
            refusal = self.conditions_refusal(order)
        return (
            (refusal._replace(rule=EXPRESS) if refusal and express else refusal)
            or self.size_refusal(express, order.quantity, order.price, by_hand)
            or self.terms_refusal(0, order.post_price)
            or self.post_refusal(order)
        )

    def post_refusal(self, order: commands.Order) -> Refusal | None:
        """For what the specialist records in another member's name."""
        if order.route == "manual":
            return self.dealer_refusal(self.specialist) or manual.refusal(self, order)
        refusal = self.dealer_refusal(self.specialist) if order.route == "ticket" else None
        return refusal if refusal and refusal.reason == "suspended" else None

    def replace_refusal(self, order: Order, quantity: int, limit: Price) -> Refusal | None:
        express = isinstance(order, MaxOrder) and order.account == CHXPRESS
        return self.admission_refusal(express) or self.size_refusal(express, quantity, limit)

    def admission_refusal(self, express: bool, manual: bool = False) -> Refusal | None:
        """An ordinary order may come before the opening."""
        refusal = self.barrier
        if refusal is NOT_OPEN and not (express or manual):
            return None
        return refusal or (NOT_TRADED if express and not self.primary_range else None)

    def size_refusal(
        self, express: bool, quantity: int, price: Price | None, needs_price: bool = False
    ) -> Refusal | None:
        """CHXpress takes neither odd lots nor market orders."""
        refusal: Refusal | None
        if express and quantity % self.security.round_lot:
            refusal = not_round_lot(quantity, self.security.round_lot)
        elif price is None and (express or needs_price):
            refusal = LIMIT_REQUIRED
        else:
            refusal = self.terms_refusal(quantity, price)
        return refusal._replace(rule=EXPRESS) if refusal and express else refusal

    def enter(self, entry: commands.Entry) -> None:
        assert isinstance(entry, commands.Order) and entry.account_type
        plain = self.accept(
            entry, entry.side, kinds.ROUTES[entry.route], entry.account_type in AGENCY
        )
        order = plain.widened(MaxOrder, entry.account_type, entry.oles, not self.opened)
        if entry.route == "manual":
            manual.execute(self, order)
        else:
            self.arrive(order, entry.tif, entry.post_price)

    # Arrival

    def arrive(self, order: Order, tif: str = "day", post_price: Price | None = None) -> None:
        assert isinstance(order, MaxOrder)
        order.queued, order.due, order.cancel_until = False, False, None
        if order.account == CHXPRESS:
            return super().arrive(order)

        rule = self.guarantee(order, post_price, whole=tif == "fok")
        if order.open and not rule:
            rule = self.take_odd_lots(order, whole=tif == "fok")
        if not order.open:
            return
        if tif != "day":
            return self.cancel_rest(order, tif, kinds.TIMES_IN_FORCE[tif])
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
        own = self.security.odd_lot_dealer == self.security.specialist
        return odd and not (own and self.session.rules.odd_lot_guarantee)

    def guarantee(
        self, order: MaxOrder, post_price: Price | None, whole: bool = False
    ) -> str | None:
        """Execute the order if it is guaranteed. Returns the rule that queues what is left."""
        if self.is_dealt_elsewhere(order):
            return ODD_LOTS
        if not self.opened:
            return QUEUE
        if not self.is_marketable(order):
            return None
        session, security, dealer = self.session, self.security, self.handler(order)
        stopped = self.dealer_refusal(dealer)  # then the book alone fills it, at the NBBO
        improved = not stopped and supermax.covers(order, security, session)
        nbbo, sign = self.nbbo(), -1 if order.buying else 1
        quoted = nbbo.ask if order.buying else nbbo.bid
        if not (order.agency or order.account == AUTOMATIC or improved):
            return QUEUE
        too_big = order.open > supermax.automatic_size(security, session)
        if not quoted or not nbbo.contains(quoted) or too_big:
            return GUARANTEE

        better = 0
        if improved:
            better = supermax.improvement(order.open, nbbo, security, session.rules)
            if post_price and nbbo.contains(post_price):
                better = max(better, abs(post_price - quoted))
        price = Price(quoted + sign * better)
        low, high = self.primary_range or (price, price)
        if improved and not low <= price <= high:
            return supermax.RULE
        if self.is_barred(order, price):
            return QUEUE
        level = self.book.contra_side(order).levels.get(price)
        if (
            self.controls.avoids_itself(order.member)
            and not session.corrections.self_trade_stops_all
            and revisions.meets_itself(order, self.ranked(level) if level else (), dealer)
        ):
            self.cancel_rest(order, "self_trade", CONTROLS)
            return None
        odd = order.quantity < security.round_lot
        rule = supermax.RULE if improved else ODD_LOTS if odd else GUARANTEE
        principal = None if stopped else Principal(dealer, price, Price(better) if better else None)
        barred = priority.fill(self, order, rule, as_good_as(order, price), principal, whole=whole)
        return QUEUE if barred else GUARANTEE

    def take_odd_lots(self, order: Order, whole: bool = False) -> str | None:
        """A limit that is not marketable may still reach some. Returns the rule that queues it."""

        def reach(price: Price) -> bool:
            return order.reaches(price) and self.away.contains(price)

        barred = self.meets_book(order) and priority.fill(self, order, QUEUE, reach, whole=whole)
        return QUEUE if barred else None

    def queue(self, order: MaxOrder, rule: str) -> None:
        order.queued = True
        self.book.add(order)
        self.report(events.Queued, rule, order, self.handler(order))

    def rest(self, order: MaxOrder) -> None:
        away = self.away
        price, size = (away.bid, away.bid_size) if order.buying else (away.ask, away.ask_size)
        order.queued, order.quoted_ahead = False, (size or 0) if price == order.limit else 0
        self.book.add(order)

    def release(self, order: MaxOrder) -> None:
        """End any hold. A queued limit order that is not marketable goes into the book."""
        order.held = False
        booked = self.may_be_booked(order)
        self.report(events.Released, QUEUE, order, order.queued and not booked)
        if booked:
            self.book.remove(order)
            order.queued = False
            rule = self.take_odd_lots(order)
            if order.open and rule:
                self.queue(order, rule)
            elif order.open:
                self.rest(order)

    def may_be_booked(self, order: MaxOrder) -> bool:
        waits = order.held or self.is_marketable(order) or self.is_dealt_elsewhere(order)
        return order in self.book.queue and self.status == "open" and not waits

    # The day

    def start_day(self) -> None:
        super().start_day()
        self.recent, self.opening_due = manual.RecentQuotes(), False

    def after_opening(self) -> None:
        self.opening_due = self.session.corrections.opening_books_limits

    def settle(self) -> None:
        super().settle()
        if self.opening_due and self.status == "open":  # an opening in a halt waits for its end
            self.opening_due = False
            for order in list(self.book.queue):
                assert isinstance(order, MaxOrder)
                if self.may_be_booked(order):
                    self.release(order)
        if self.session.corrections.manual_trades_checked:
            self.recent.note(self.nbbo(), self.session.now, self.manual_window)

    @property
    def manual_window(self) -> timedelta:
        return timedelta(seconds=self.session.rules.manual_trade_window)

    def cancel_rest(self, order: Order, reason: str, rule: str) -> None:
        """The CHXpress rule itself says that its orders last one day."""
        express = isinstance(order, MaxOrder) and order.account == CHXPRESS
        own = express and reason == "end_of_day" and self.session.corrections.own_citations
        super().cancel_rest(order, reason, EXPRESS if own else rule)

    # Execution

    def ranked(self, level: Level) -> Iterator[Order]:
        """The specialist's own quote ranks last at its price."""
        return (o for own in (False, True) for o in level.orders if self.is_own(o) == own)

    def match(self, order: Order, tif: str) -> None:
        """CHXpress meets the book as an order does in the Electronic Book."""
        stop = priority.fill(self, order, EXPRESS, self.reach(order))
        if order.open and self.meets_book(order):
            self.cancel_rest(order, stop or "trade_through", EXPRESS)

    def reach(self, buy: Order) -> priority.Reach:
        """The prices at which a CHXpress order, on either side, may trade."""
        return lambda at: buy.reaches(at) and (not self.protected or self.away.contains(at))

    def fill(
        self, order: Order, price: Price, shares: int, rule: str, improvement: Price | None = None
    ) -> None:
        """At this price or better: the book and waiting customers first, then its dealer."""
        principal = Principal(self.handler(order), price, improvement)
        priority.fill(self, order, rule, as_good_as(order, price), principal, shares=shares)

    def fill_as_principal(
        self, order: Order, price: Price, shares: int, rule: str, improvement: Price | None = None
    ) -> None:
        dealer = Order(self.handler(order), "", "", False, price, price, shares, shares)
        self.trade_with(order, dealer, shares, rule, improvement=improvement)

    def take(self, order: Order, shares: int) -> None:
        """Take filled shares off an order, which may be in the book, queued or just arriving."""
        if self.book.holds(order):
            self.book.reduce(order, shares)
        else:
            order.open -= shares

    def cancel_open(self, order: Order, reason: str, rule: str) -> None:
        """Cancel what is left of it, likewise."""
        (self.withdraw if self.book.holds(order) else self.cancel_rest)(order, reason, rule)

    def is_barred(self, order: Order, price: Price) -> bool:
        return short_sales.is_tested(self, order) and not (
            self.last_sale and self.last_sale.permits_short(price)
        )

    # Limit protection

    def hear(self, sale: commands.Print) -> None:
        super().hear(sale)
        if not sale.primary or self.barrier or not self.session.rules.limit_protection:
            return
        bids = takewhile(lambda level: level.price >= sale.price, self.book.bids)
        asks = takewhile(lambda level: level.price <= sale.price, self.book.asks)
        for order in [order for level in (*bids, *asks) for order in level.orders]:
            assert isinstance(order, MaxOrder)
            if order.agency and order.open and not (order.due or order.queued):
                order.quoted_ahead -= sale.quantity
                if order.limit != sale.price or order.quoted_ahead + order.open <= 0:
                    self.owe_fill(order)

    def owe_fill(self, order: MaxOrder) -> None:
        security, dealer = self.security, self.handler(order)
        small = order.quantity <= (security.auto_acceptance or order.quantity)
        waits = order.held or self.dealer_refusal(dealer)
        if security.limit_auto_execution and small and not waits:
            principal = Principal(dealer, order.limit)
            priority.fill(self, order, PROTECTION, order.reaches, principal, whole=True)
        if order.open:
            order.due = True
            self.report(events.FillDue, PROTECTION, order, dealer)

    def act(self, action: commands.SpecialistAction) -> Refusal | None:
        return console.act(self, action)

    # Snapshots

    def save(self) -> object:
        quotes = self.recent.current, list(self.recent.former.items())
        return {"orders": super().save(), "quotes": quotes, "opening_due": self.opening_due}

    def restore(self, saved: object) -> None:
        if not isinstance(saved, dict):  # format 1 has the orders alone
            return super().restore(saved)
        super().restore(saved["orders"])
        current, former = wire.restore(saved["quotes"], tuple[Quote, list[tuple[Quote, datetime]]])
        self.recent.current, self.recent.former = current, dict(former)
        self.opening_due = saved["opening_due"]

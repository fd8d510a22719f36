"""One security's market: the part of its rules that every trading model shares.

That is its hours and halts, cancels and replaces, the tape and short sale repricing. A model
subclasses `Market` to say what it accepts and how an arriving order trades. These rules are
written with the Electronic Book's citations, and another model gives its own for each.
"""

from abc import ABC, abstractmethod
from types import GenericAlias
from typing import Any, ClassVar, NamedTuple

from matching.engine import commands, events, revisions, tape, wire
from matching.engine.book import Book, Order
from matching.engine.halts import Hold
from matching.engine.prices import DOLLAR, Price, Quote
from matching.engine.session import Session

NO_LIMIT = Price(0)  # a market order's
SHORT_SALES, CONTROLS = "20 8(e)(5)", "XXA 4(a)(1).01"


class Refusal(NamedTuple):
    reason: str
    rule: str
    detail: str


DUPLICATE_ID = Refusal("duplicate_id", "XXA 4(a)(1)", "You have already used this id today.")
CLOSED = Refusal("closed", "XXA 3(c)", "The book is closed for the day.")
HALTED = Refusal("halted", "XXA 3(d)", "Trading in this security is halted.")
MARKET_HALTED = Refusal("halted", "IX 10A", "Trading is halted in every security.")
NOT_OPEN = Refusal("not_open", "XXA 3(b)", "The primary market has not opened this security yet.")
UNKNOWN_ORDER = Refusal("unknown_order", "XXA 4(b)", "You have no open order with this id here.")


SUSPENDED = Refusal("suspended", "XVII", "The member is suspended.")
BLOCKED = Refusal("kill_switch", CONTROLS, "The member's kill switch is on.")
NO_VALUE = Refusal("value_limit", CONTROLS, "There is no price by which to value this order.")


NO_SPECIALIST = Refusal("not_supported", "XXA 1", "No specialist acts in this security.")


class Market(ABC):
    # How the day stands, whatever the model. A snapshot and a change of model both keep these.
    STANDING = ("opened", "closed", "holds", "away", "last_sale", "primary_range")

    book_type = Book
    order_type = Order
    counterparts: ClassVar[dict[str, str]] = {}  # the model's own paragraph for each of Article XXA
    unit = "shares"
    watchful = False  # whether `settle` has work even when no short sale rests

    def __init__(self, session: Session, security: commands.Security) -> None:
        self.session = session
        self.symbol = security.symbol
        self.book = self.book_type()
        self.away = Quote()
        self.last_sale: tape.LastSale | None = None
        self.primary_range: tuple[Price, Price] | None = None  # the primary market's, today
        self.opened = False
        self.closed = False
        self.holds: tuple[Hold, ...] = ()
        self.configure(security)

    def configure(self, security: commands.Security) -> None:
        self.security = security
        self.listed = security.listing_market.upper() != "NASDAQ"
        self.tick_test = security.price_test == "tick" if security.price_test else self.listed
        self._repriced_for: object = None
        self.follow_revision()

    def follow_revision(self) -> None:
        own = self.session.corrections.own_citations
        first = revisions.FIRST_CITATIONS.get(self.security.model, {})
        self.citations = self.counterparts if own else first

    def cite(self, rule: str) -> str:
        return self.citations.get(rule, rule)

    # What a model decides

    @abstractmethod
    def refusal(self, entry: commands.Entry) -> Refusal | None:
        """The first reason why this order, cross or commitment is not eligible."""

    @abstractmethod
    def terms_refusal(self, quantity: int, price: Price | None) -> Refusal | None:
        """The first reason why an order may not have this size and price."""

    @abstractmethod
    def enter(self, entry: commands.Entry) -> None:
        """Accept and carry out an entry that has no refusal."""

    @abstractmethod
    def arrive(self, order: Order) -> None:
        """Trade, rest or cancel a day order that has lost its place and is out of the book."""

    def replace_refusal(self, order: Order, quantity: int, limit: Price) -> Refusal | None:
        return self.hours_refusal() or self.terms_refusal(quantity, limit)

    def act(self, action: commands.SpecialistAction) -> Refusal | None:
        return NO_SPECIALIST

    def hear(self, sale: commands.Print) -> None:
        self.last_sale = tape.after(self.last_sale, sale.price)
        if sale.primary:
            low, high = self.primary_range or (sale.price, sale.price)
            self.primary_range = min(low, sale.price), max(high, sale.price)
            self.open()

    def settle(self) -> None:
        """Do whatever follows from the command that has just been carried out."""
        self.reprice_resting_shorts()

    def save(self) -> object:
        """The model's part of a snapshot. Orders go by arrival, which rebuilds every queue."""
        return list(self.book.orders.values())

    def restore(self, saved: object) -> None:
        for order in wire.restore(saved, GenericAlias(list, self.order_type)):
            self.book.add(order)

    def submit(self, entry: commands.Entry) -> Refusal | None:
        session = self.session
        if session.used_ids is not None:
            used_ids = session.used_ids[entry.member]
            if entry.id in used_ids:
                return DUPLICATE_ID
            used_ids.add(entry.id)
        refusal = self.refusal(entry)
        if refusal is None and session.controls:
            refusal = self.controls_refusal(entry.member, entry.quantity, entry.price, entry)
        if refusal is None:
            self.enter(entry)
        return refusal

    # Hours and halts

    def hours_refusal(self) -> Refusal | None:
        hours = self.session.hours
        if self.closed or hours.closed:
            return CLOSED
        if self.holds:
            return HALTED
        if hours.halted_until is not None:
            return MARKET_HALTED
        return None if self.opened else NOT_OPEN

    @property
    def status(self) -> str:
        """`open`, `not_open`, `halted` or `closed`."""
        refusal = self.hours_refusal()
        return refusal.reason if refusal else "open"

    @property
    def halt_reason(self) -> str | None:
        """That of the latest of its own halts; None if it has none."""
        return self.holds[-1].reason if self.holds else None

    @property
    def protected(self) -> bool:
        return self.listed or self.session.rules.protect_unlisted

    def nbbo(self) -> Quote:
        """The better of the away quote and our own, on each side. It has no sizes."""
        return self.book.bbo().improved_by(self.away)

    @property
    def last_price(self) -> Price | None:
        return self.last_sale.price if self.last_sale else None

    def start_day(self) -> None:
        self.opened = self.closed = False
        self.away, self.primary_range = Quote(), None

    def open(self) -> None:
        self.opened = True

    def close(self) -> None:
        self.closed = True
        self.cancel_all("end_of_day", "XXA 2(e)")

    # A member's standing and its own limits

    def standing_refusal(self, member: str) -> Refusal | None:
        controls = self.session.controls.get(member)
        if controls is None or not (controls.suspended or controls.blocked):
            return None
        return SUSPENDED if controls.suspended else BLOCKED

    def controls_refusal(
        self,
        member: str,
        quantity: int,
        price: int | None,
        order: Order | commands.Entry | None = None,
    ) -> Refusal | None:
        """For an order that would arrive with this size and limit."""
        controls = self.session.controls.get(member)
        if controls is None:
            return None
        if refusal := self.standing_refusal(member):
            return refusal
        real = self.session.corrections.real_value
        if controls.max_quantity and quantity > controls.max_quantity:
            unit = self.unit if real else Market.unit
            detail = f"Your firm limits an order to {controls.max_quantity:,} {unit}."
            return Refusal("size_limit", CONTROLS, detail)
        if not controls.max_value:
            return None
        each = self.worth(price, order) if real else revisions.face_value(self, price)
        value = Price(quantity * each * (self.multiplier if real else 1))
        if real and not value:
            return NO_VALUE
        if value <= controls.max_value * DOLLAR:
            return None
        detail = f"Your firm limits an order to ${controls.max_value:,}."
        detail += f" This one could trade for {value.dollars}." if real else ""
        return Refusal("value_limit", CONTROLS, detail)

    def worth(self, price: int | None, order: Order | commands.Entry | None = None) -> int:
        """The most that one share of an order with this limit could trade for; 0 if unknown."""
        side, prices = getattr(order, "side", "buy"), [price]
        if side == "buy":
            best = self.book.asks.best  # an odd lot may be all that there is
            prices.append(None if price else self.nbbo().ask or (best.price if best else None))
        else:
            best = self.book.bids.best  # hidden or not
            prices += [self.away.bid, best.price if best else None]
        if side == "sell_short":
            prices.append(self.floor())
        if not self.opened:
            prices.append(self.last_price)
        return max(filter(None, prices), default=0)

    @property
    def multiplier(self) -> int:
        """How many shares one unit of quantity is for."""
        return 1

    def is_over_value(self, order: Order, price: int) -> bool:
        """Whether working or trading above its limit would take an order past its firm's."""
        controls = self.session.controls.get(order.member)
        return bool(
            controls
            and controls.max_value
            and price > order.limit
            and order.quantity * price * self.multiplier > controls.max_value * DOLLAR
            and self.session.corrections.real_value
        )

    def avoids_itself(self, member: str) -> bool:
        controls = self.session.controls.get(member)
        return controls is not None and controls.prevent_self_trade

    # Cancels and replaces

    def cancel(self, command: commands.Cancel) -> Refusal | None:
        order = self.book.orders.get((command.member, command.id))
        if order is None:
            return UNKNOWN_ORDER
        self.book.remove(order)
        self.cancel_rest(order, "requested", "XXA 4(b)")
        return None

    def replace(self, command: commands.Replace) -> Refusal | None:
        order = self.book.orders.get((command.member, command.id))
        if order is None:
            return UNKNOWN_ORDER
        quantity = order.quantity if command.quantity is None else command.quantity
        limit = command.price or order.limit
        if refusal := self.replace_refusal(order, quantity, limit):
            return refusal

        cut = order.quantity - quantity
        if cut >= order.open:
            self.withdraw(order, "requested", "XXA 4(b)")
            return None
        keeps_place = cut >= 0 and limit == order.limit
        if not keeps_place and (
            refusal := self.controls_refusal(order.member, quantity, limit, order)
        ):
            return refusal
        self.report(events.Replaced, "XXA 4(b)", order, quantity, limit or None, keeps_place)
        order.quantity = quantity
        if keeps_place:
            self.book.reduce(order, cut)
        else:
            self.book.remove(order)
            order.open -= cut
            order.limit = order.price = limit
            self.arrive(order)
        return None

    def withdraw(self, order: Order, reason: str, rule: str) -> None:
        """Cancel a resting order."""
        self.book.remove(order)
        self.cancel_rest(order, reason, rule)

    def cancel_all(self, reason: str, rule: str, member: str | None = None) -> None:
        for order in list(self.book.orders.values()):
            if member in (None, order.member):
                self.withdraw(order, reason, rule)

    def cancel_rest(self, order: Order, reason: str, rule: str) -> None:
        """Cancel what is left of an order that is not in the book."""
        session = self.session  # not through `report`, for speed: nearly half of all events
        rule = self.citations.get(rule, rule)
        session.events.append(
            events.Cancelled(
                session.seq, self.symbol, rule, order.member, order.id, order.open, reason
            )
        )
        order.open = 0

    # Short sales

    def is_tested(self, order: Order) -> bool:
        return self.tick_test and order.side == "sell_short"

    def working_price(self, order: Order) -> Price | None:
        """The higher of a short order's limit and the floor; None if there is no last sale."""
        if not self.is_tested(order):
            return order.limit
        return (floor := self.floor()) and max(order.limit, floor)

    def floor(self) -> Price | None:
        """The least at which a short order works, where there is a test and a last sale."""
        last = self.last_sale
        return last.floor(self.session.rules) if last and self.tick_test else None

    def reprice(self, order: Order) -> bool:
        """Bring an order that is out of the book to its working price. False: it is cancelled."""
        price = self.working_price(order)
        if price is None:
            self.cancel_rest(order, "no_last_sale", SHORT_SALES)
            return False
        if price != order.price:
            order.price = price
            self.report(events.Repriced, SHORT_SALES, order, price)
            if self.is_over_value(order, price):
                self.cancel_rest(order, "value_limit", CONTROLS)
                return False
        return True

    def reprice_resting_shorts(self) -> None:
        """Enter again, best-ranked first, each short order whose working price is out of date."""
        if self.hours_refusal():
            return
        while (basis := (self.last_sale, self.session.rules)) != self._repriced_for:
            self._repriced_for = None
            stale = [o for o in self.book.shorts if self.working_price(o) != o.price]
            for order in self.book.offers_in_rank(stale):
                self.book.remove(order)
                self.arrive(order)
                if self.last_sale is not basis[0]:
                    break  # it traded and moved the floor, so the list is out of date
            else:
                self._repriced_for = basis

    # Events

    def report(
        self, event: type[events.OrderEvent], rule: str, order: Order, *fields: object
    ) -> None:
        session = self.session
        session.events.append(
            event(session.seq, self.symbol, self.cite(rule), order.member, order.id, *fields)
        )

    def trade(
        self, rule: str, price: Price, quantity: int, buy: Order, sell: Order, **notes: Any
    ) -> None:
        session = self.session
        parties = buy.member, buy.id or None, sell.member, sell.id or None
        rule = self.citations.get(rule, rule)
        session.events.append(
            events.Trade(session.seq, self.symbol, rule, price, quantity, *parties, **notes)
        )
        self.last_sale = tape.after(self.last_sale, price)

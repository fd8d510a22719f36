"""One security's market: its book, its tape, cancels and replaces.

A model subclasses it to say what it takes and how an arriving order trades. The rules that cut
across models reach it through their hooks. Shared code cites the Electronic Book's paragraphs, and
each other model gives its `counterparts`.
"""

from abc import ABC, abstractmethod
from types import GenericAlias
from typing import Any, ClassVar

from matching.engine import commands, events, revisions, tape, wire
from matching.engine.book import Book, Order
from matching.engine.prices import Price, Quote
from matching.engine.rule import Refusal, Rule
from matching.engine.session import Session

NO_LIMIT = Price(0)  # a market order's

DUPLICATE_ID = Refusal("duplicate_id", "XXA 4(a)(1)", "You have already used this id today.")
UNKNOWN_ORDER = Refusal("unknown_order", "XXA 4(b)", "You have no open order with this id here.")
NO_SPECIALIST = Refusal("not_supported", "XXA 1", "No specialist acts in this security.")


class Market(ABC):
    STANDING = ("away", "last_sale", "primary_range")  # kept by a snapshot, and a change of model

    book_type = Book
    order_type = Order
    takes: ClassVar[dict[str, str]]  # each of `kinds` that it takes, and under which rule
    counterparts: ClassVar[dict[str, str]] = {}
    unit = "shares"
    has_open_book = False  # today's rules apply only where this is so
    tests_short_sales = reprices_short_sales = True

    def __init__(self, session: Session, security: commands.Security) -> None:
        self.session = session
        self.symbol = security.symbol
        self.book = self.book_type()
        self.away = Quote()
        self.last_sale: tape.LastSale | None = None
        self.primary_range: tuple[Price, Price] | None = None  # the primary market's, today
        self.barrier: Refusal | None = None
        self.is_gathering = False  # day orders may come and rest, though there is a barrier
        self.in_call = False  # an auction is owed: nothing trades, and the book may be crossed
        self.watchers = dict.fromkeys(session.settlers)
        self._is_stirred = False
        self.settles_itself = False  # whether its own `settle` has work after every command
        self.configure(security)
        self.reconsider()

    def configure(self, security: commands.Security) -> None:
        self.security = security
        self.listed = security.listing_market.upper() != "NASDAQ"
        self.follow_revision()

    def follow_revision(self) -> None:
        """Work out again whatever depends on the parameters."""
        chosen = self.security.price_test
        tested = self.tests_short_sales and (chosen == "tick" if chosen else self.listed)
        test = self.session.rules.short_sale_test
        replaced = test == "rule_201" and self.has_open_book
        self.tick_test = tested and test != "none" and not replaced
        self.is_restrictable = replaced and chosen != "none"
        self.has_auctions = self.has_open_book and self.session.rules.opening == "auction"
        own = self.session.corrections.own_citations
        first = revisions.FIRST_CITATIONS.get(self.security.model, {})
        self.citations = self.takes | (self.counterparts if own else first)
        self.stir()

    def cite(self, rule: str) -> str:
        """The model's own paragraph for a shared one, or for one of the kinds that it takes."""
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

    @abstractmethod
    def reprice(self, order: Order, rule: str = "") -> bool:
        """Bring an order that is out of the book to its working price. False: it is cancelled."""

    @abstractmethod
    def worth(self, price: int | None, order: Order | commands.Entry | None = None) -> int:
        """The most that one share of an order with this limit could trade for; 0 if unknown."""

    @property
    def multiplier(self) -> int:
        """How many shares one unit of quantity is for."""
        return 1

    def replace_refusal(self, order: Order, quantity: int, limit: Price) -> Refusal | None:
        return (None if self.is_gathering else self.barrier) or self.terms_refusal(quantity, limit)

    def act(self, action: commands.SpecialistAction) -> Refusal | None:
        return NO_SPECIALIST

    def hear(self, sale: commands.Print) -> None:
        self.last_sale = tape.after(self.last_sale, sale.price)
        self.tell_sale(sale.price)
        if sale.primary:
            low, high = self.primary_range or (sale.price, sale.price)
            self.primary_range = min(low, sale.price), max(high, sale.price)

    def after_opening(self) -> None:  # noqa: B027 - most models have nothing to do
        """Its primary market has just opened, though a halt may still hold it."""

    def start_day(self) -> None:
        self.away, self.primary_range = Quote(), None
        self.stir()

    def save(self) -> object:
        """The model's part of a snapshot. Orders go by arrival, which rebuilds every queue."""
        return list(self.book.orders.values())

    def restore(self, saved: object) -> None:
        for order in wire.restore(saved, GenericAlias(list, self.order_type)):
            self.book.add(order)

    # What the rules decide

    def reconsider(self) -> None:
        """Ask them again whether it can trade. Each order then only reads the answer."""
        before, gathers, self.barrier = (self.barrier, self.is_gathering), self.has_auctions, None
        for rule in self.session.barriers:
            if barrier := rule.barrier(self):
                self.barrier = self.barrier or barrier
                gathers = gathers and rule.admits(self)
        self.is_gathering = gathers and self.barrier is not None
        if self.barrier:
            self.in_call = self.has_auctions or (self.in_call and bool(self.book.orders))
        if (self.barrier, self.is_gathering) != before:
            self.session.restated.add(self.symbol)
            self.stir()

    @property
    def status(self) -> str:
        """`open`, `not_open`, `halted` or `closed`."""
        return self.barrier.reason if self.barrier else "open"

    def rules_refusal(
        self, order: Order | commands.Entry, quantity: int, price: int | None
    ) -> Refusal | None:
        for rule in self.session.checks:
            if refusal := rule.refusal(self, order, quantity, price):
                return refusal
        return None

    def bounded(self, order: Order) -> tuple[Any, str]:
        """Its limit or the tightest bound, with that bound's rule. It may be a refusal instead."""
        price, cause, side = order.limit, "", order.side
        for rule in self.session.repricers.get(side, ()):
            if (bound := rule.bound(self, side)) is None:
                continue
            if isinstance(bound, Refusal):
                return bound, rule.citation
            if not price or (bound < price if side == "buy" else bound > price):
                price, cause = bound, rule.citation
        return price, cause

    def enter_again(self, orders: list[Order], rule: str) -> None:
        """At their new working prices. All leave first, so that none trades at its old one."""
        for order in orders:
            self.book.remove(order)
        for order in orders:
            if self.reprice(order, rule):
                self.arrive(order)

    def tell_sale(self, price: Price) -> None:
        for rule in self.session.tape_readers if self.has_open_book else ():
            rule.sale(self, price)

    def watch(self, *rules: Rule) -> None:
        self.watchers |= dict.fromkeys(rules)

    def stir(self) -> None:
        """Have every rule look at it afresh, when it next settles."""
        self._is_stirred = True
        self.watch(*self.session.settlers)
        for rule in self.session.wakers:
            rule.wake(self)

    def reschedule(self) -> None:
        session = self.session
        at = min(filter(None, (rule.due(self) for rule in session.planners)), default=None)
        session.timetable.set(self.symbol, at)
        session.alarm = min(session.alarm, at or session.alarm)

    def settle(self) -> None:
        """Do whatever follows from the command that has just been carried out."""
        session, watchers = self.session, self.watchers
        while watchers:
            told, self._is_stirred = len(session.events), False
            for rule in session.settlers:
                if rule in watchers and not rule.settle(self):
                    del watchers[rule]
            if not (session.is_punctual and (self._is_stirred or len(session.events) > told)):
                return

    # Prices

    @property
    def protected(self) -> bool:
        return self.listed or self.session.rules.protect_unlisted

    def nbbo(self) -> Quote:
        """The better of the away quote and our own, on each side. It has no sizes."""
        return self.book.bbo().improved_by(self.away)

    def national_best(self, bid: bool) -> Price | None:
        """One side of the NBBO."""
        book, away = self.book.public, self.away.bid if bid else self.away.ask
        if (own := (book.bids if bid else book.asks).best) is None:
            return away
        return own.price if away is None or (own.price > away) == bid else away

    @property
    def last_price(self) -> Price | None:
        return self.last_sale.price if self.last_sale else None

    # Entries, cancels and replaces

    def submit(self, entry: commands.Entry) -> Refusal | None:
        session = self.session
        if session.used_ids is not None:
            used_ids = session.used_ids[entry.member]
            if entry.id in used_ids:
                return DUPLICATE_ID
            used_ids.add(entry.id)
        refusal = self.refusal(entry)
        if refusal is None and session.checks:
            refusal = self.rules_refusal(entry, entry.quantity, entry.price)
        if refusal is None:
            self.enter(entry)
        return refusal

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
        if not keeps_place and (refusal := self.rules_refusal(order, quantity, limit)):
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

    # Events

    def report(
        self, event: type[events.OrderEvent], rule: str, order: Order, *fields: object
    ) -> None:
        session = self.session
        session.events.append(
            event(session.seq, self.symbol, self.cite(rule), order.member, order.id, *fields)
        )

    def announce(self, event: type[events.MarketEvent], rule: str, *fields: object) -> None:
        session = self.session
        session.events.append(event(session.seq, self.symbol, rule, *fields))
        session.restated.add(self.symbol)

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
        if session.tape_readers and not self.in_call:
            self.tell_sale(price)

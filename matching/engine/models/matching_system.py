"""The Matching System: Article 20, as amended in SR-CHX-2006-42."""

from collections.abc import Iterator
from itertools import takewhile
from typing import Any

from matching.engine import commands, kinds, tape, wire
from matching.engine.book import Book, Level, Order
from matching.engine.events import Cancelled, Repriced
from matching.engine.market import NO_LIMIT
from matching.engine.models import crosses
from matching.engine.models.base import Fill, Model, counterparts, in_turn
from matching.engine.models.hidden_book import HiddenBook, HidingOrder
from matching.engine.prices import Price
from matching.engine.rule import Refusal
from matching.engine.rules import short_sales
from matching.engine.rules.controls import CONTROLS

YIELD, MIDPOINT = "20 8(e)(2)", "20 8(e)(4)"


class MatchingSystem(Model):
    book: HiddenBook
    book_type = HiddenBook
    order_type = HidingOrder
    has_open_book = True
    takes = {
        **dict.fromkeys([kinds.ORDERS, kinds.TELEPHONE, kinds.ODD_LOTS], "20 4(a)"),
        **dict.fromkeys([kinds.IOC, kinds.FOK, kinds.DISPLAY], "20 4(b)"),
        **dict.fromkeys([kinds.PLAIN_CROSS, kinds.SIZE_CROSS, kinds.MIDPOINT_CROSS], "20 4(b)"),
        kinds.YIELD_CROSS: "20 4(b)(7)",
    }
    conditions_rule, matching_rule = "20 4(b)", "20 8(b)"
    counterparts = counterparts(
        "20 8", {"XXA 2(a)": "20 4(a)", "XXA 4(a)(1)": "20 4(a)", "XXA 4(d)": "20 8(e)(1)"}
    )

    def refusal(self, entry: commands.Entry) -> Refusal | None:
        if isinstance(entry, commands.Cross) and entry.kind == "midpoint":
            return self.barrier or self.conditions_refusal(entry)
        return super().refusal(entry) or self.display_refusal(entry)

    def display_refusal(self, entry: commands.Entry) -> Refusal | None:
        if not isinstance(entry, commands.Order) or entry.display is None:
            return None
        if entry.display == 0:
            return self.undisplayed_refusal(entry.quantity)
        lot = self.security.round_lot
        if entry.display % lot or entry.display >= entry.quantity:
            detail = f"A reserve order shows a multiple of {lot:,} that is less than its size."
            return Refusal("bad_display", "20 4(b)", detail)
        return None

    def undisplayed_refusal(self, quantity: int) -> Refusal | None:
        least = self.session.rules.undisplayed_minimum
        if quantity >= least:
            return None
        return Refusal("bad_display", "20 4(b)", f"An undisplayed order needs {least:,} shares.")

    def replace_refusal(self, order: Order, quantity: int, limit: Price) -> Refusal | None:
        """An undisplayed order may be cut below the minimum, but may not arrive anew below it."""
        assert isinstance(order, HidingOrder)
        refusal = super().replace_refusal(order, quantity, limit)
        moves = limit != order.limit or quantity > order.quantity
        if not refusal and order.display == 0 and moves and quantity > order.quantity - order.open:
            return self.undisplayed_refusal(quantity)
        return refusal

    def adapt(self, order: Order, entry: commands.Order) -> Order:
        return order.widened(HidingOrder, entry.display)

    # Rule 8(b): ranking

    def allocate(self, order: Order, level: Level, shares: int) -> Iterator[Fill]:
        return in_turn(self.book.ranked(level), shares)

    def execute(self, order: Order, fills: list[Fill], rule: str) -> None:
        for resting, shares in fills:
            self.trade_with(order, resting, shares, rule)
        self.book.fill(fills)

    # Rule 8(e): crosses

    def cross(self, cross: commands.Cross) -> None:
        if cross.kind == "midpoint":
            self.cross_at_midpoint(cross, self.accept(cross, "cross", kinds.MIDPOINT_CROSS))
        elif cross.kind == "yield":
            self.cross_with_yield(cross, self.accept(cross, "cross", kinds.YIELD_CROSS))
        else:
            crosses.execute(self, cross)

    def worth(self, price: int | None, order: Order | commands.Entry | None = None) -> int:
        if isinstance(order, commands.Cross) and order.kind == "midpoint":
            return self.midpoint_price(order) or self.midpoint() or 0
        if isinstance(order, commands.Cross) and order.kind == "yield":
            return max([price or 0, *(resting.price for resting, _ in self.giving_way(order)[1])])
        return super().worth(price, order)

    def midpoint(self) -> Price | None:
        nbbo = self.nbbo()
        return Price((nbbo.bid + nbbo.ask) // 2) if nbbo.bid and nbbo.ask else None

    def midpoint_price(self, cross: commands.Cross) -> Price | None:
        """The midpoint of an uncrossed NBBO; for a short sale that is barred there, the floor."""
        midpoint, last = self.midpoint(), self.last_sale
        if midpoint is None or not self.nbbo().contains(midpoint):
            return None
        if cross.short and self.tick_test and not (last and last.permits_short(midpoint)):
            return short_sales.floor(self) if self.session.rules.midpoint_short_repricing else None
        return midpoint

    def cross_at_midpoint(self, cross: commands.Cross, order: Order) -> None:
        price = self.midpoint_price(cross)
        if not (price and self.away.contains(price) and self.book.bbo().strictly_contains(price)):
            return self.cancel_rest(order, "cross_conditions", MIDPOINT)
        if self.cancels_barred(order, price, cross.short):
            return
        if price != self.midpoint():
            self.report(Repriced, short_sales.SHORT_SALES, order, price)
        self.trade(MIDPOINT, price, order.quantity, order, order)

    def cross_with_yield(self, cross: commands.Cross, order: Order) -> None:
        """The member's side gives way to the book, and the customer is filled either way."""
        yielding, fills, ahead_of_customer = self.giving_way(cross)
        displaced = sum(shares for _, shares in fills)
        prices = [resting.price for resting, _ in fills]
        if (
            ahead_of_customer
            or (self.protected and not all(map(self.away.contains, [order.price, *prices])))
            or (cross.short and not self.may_sell_short(order, prices, displaced, yielding))
        ):
            return self.cancel_rest(order, "cross_conditions", YIELD)
        if self.cancels_barred(order, order.price, cross.short):
            return
        if self.session.corrections.self_trade_stops_all and self.short_of_itself(order, fills)[1]:
            return self.cancel_rest(order, "self_trade", CONTROLS)

        order.side = "sell" if yielding == "buy" else "buy"  # from here on it is the customer's
        self.execute(order, fills, YIELD)
        if order.open:
            self.trade(YIELD, order.price, order.open, order, order)
        if displaced:
            self.report(Cancelled, YIELD, order, displaced, "yielded")

    def giving_way(self, cross: commands.Cross) -> tuple[str | None, list[Fill], list[Fill]]:
        """The side that yields, the book's interest on it, and that on the customer's side."""
        bids, offers = (self.interest(side, cross) for side in ("buy", "sell"))
        yielding = cross.yield_side if cross.yield_side != "either" else "buy" if bids else "sell"
        return (yielding, bids, offers) if yielding == "buy" else (yielding, offers, bids)

    def interest(self, side: str, cross: commands.Cross) -> list[Fill]:
        """What one side of the book has at the cross price or better, up to the cross's size."""
        price, buying = cross.price or NO_LIMIT, side == "buy"
        levels = takewhile(
            lambda level: level.price >= price if buying else level.price <= price,
            self.book.bids if buying else self.book.asks,
        )
        queue = (
            fill for level in levels for fill in self.book.ranked(level, cross.yield_undisplayed)
        )
        return list(in_turn(queue, cross.quantity))

    def may_sell_short(
        self, order: Order, prices: list[Price], displaced: int, yielding: Any
    ) -> bool:
        """The cross price must pass the test, and so must each sale of a customer who is short."""
        if not self.tick_test:
            return True
        last, sales = self.last_sale, prices + ([order.price] if displaced < order.quantity else [])
        if not (last and last.permits_short(order.price)):
            return False
        for price in sales if yielding == "buy" else ():
            if not last.permits_short(price):
                return False
            last = tape.after(last, price)
        return True

    # Snapshots

    def save(self) -> object:
        slices = [(part.member, part.id, part.open) for part in self.book.slices.orders.values()]
        return list(self.book.orders.values()), slices

    def restore(self, saved: object) -> None:
        orders, slices = wire.restore(saved, tuple[list[HidingOrder], list[tuple[str, str, int]]])
        for order in orders:
            Book.add(self.book, order)
        for member, id, size in slices:
            self.book.show(self.book.orders[member, id], size)

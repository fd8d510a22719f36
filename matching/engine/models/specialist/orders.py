"""An order sent to a specialist, and the book that also holds its queue."""

from datetime import datetime

from matching.engine.book import Book, Order
from matching.engine.prices import Quote

GUARANTEE, PROTECTION, QUEUE = "XX 37(a)(2)", "XX 37(a)(3)", "XX 37(b)"
EXPRESS, ODD_LOTS, TICKETS = "XX 37(b)(11)", "XXXI 9.02", "XX 7"

AGENCY = frozenset("AIJKUY")
CHXPRESS, AUTOMATIC = "E", "Z"
ACCOUNT_TYPES = AGENCY | frozenset("PDC") | {CHXPRESS, AUTOMATIC}


class MaxOrder(Order):
    account: str = ""
    oles: bool = False
    preopening: bool = False
    queued: bool = False
    held: bool = False
    due: bool = False  # the specialist owes it a fill at its limit
    exposed: int = 0
    quoted_ahead: int = 0  # elsewhere at its limit when it arrived, less the prints there since
    cancel_until: datetime | None = None  # for an oversized order


class MaxBook(Book):
    """A queued order is open, so it can be cancelled and replaced, but it is on neither side."""

    def __init__(self) -> None:
        super().__init__()
        self.queue: dict[Order, None] = {}  # oldest first

    def holds(self, order: Order) -> bool:
        return self.orders.get((order.member, order.id)) is order

    def add(self, order: Order) -> None:
        if _is_queued(order):
            self.orders[order.member, order.id] = order
            self.queue[order] = None
        else:
            super().add(order)

    def reduce(self, order: Order, quantity: int) -> None:
        if not _is_queued(order):
            return super().reduce(order, quantity)
        order.open -= quantity
        if not order.open:
            self.remove(order)

    def remove(self, order: Order) -> None:
        if _is_queued(order):
            del self.orders[order.member, order.id], self.queue[order]
        else:
            super().remove(order)

    def shown(self, order: Order) -> int:
        return 0 if _is_queued(order) else order.open

    def round_lot_bbo(self, lot: int) -> Quote:
        """The best prices at which some order has a round lot open."""
        bid, ask = (
            next((level.price for level in side if any(o.open >= lot for o in level.orders)), None)
            for side in (self.bids, self.asks)
        )
        return Quote(bid=bid, ask=ask)


def _is_queued(order: Order) -> bool:
    return isinstance(order, MaxOrder) and order.queued

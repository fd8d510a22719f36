"""A book with reserve and undisplayed orders.

The book proper holds every order whole, by arrival. A second book holds the slices on show, in the
displayed queue, and it alone is seen from outside.
"""

from collections.abc import Iterable, Iterator

from matching.engine.book import Book, Level, Order
from matching.engine.prices import Price, Quote


class HidingOrder(Order):
    display: int | None = None  # None: all of it shows


class HiddenBook(Book):
    def __init__(self) -> None:
        super().__init__()
        self.public = self.slices = Book()

    def add(self, order: Order) -> None:
        super().add(order)
        self.show(order)

    def show(self, order: Order, size: int | None = None) -> None:
        """Put a new slice at the back of the displayed queue."""
        assert isinstance(order, HidingOrder)
        if size is None:
            size = order.open if order.display is None else min(order.display, order.open)
        if size and order.price:
            terms = order.price, order.price, size, size
            self.slices.add(Order(order.member, order.id, order.side, order.agency, *terms))

    def shown(self, order: Order) -> int:
        part = self.slices.orders.get((order.member, order.id))
        return part.open if part else 0

    def fill(self, fills: Iterable[tuple[Order, int]]) -> None:
        """A slice that is used up is refilled only when all are done."""
        for order in [order for order, shares in fills if self.take(order, shares)]:
            self.show(order)

    def take(self, order: Order, shares: int) -> bool:
        """A fill, which takes what shows first. True: it used the slice up."""
        part = self.slices.orders.get((order.member, order.id))
        if part:
            self.slices.reduce(part, min(shares, part.open))
        super().reduce(order, shares)
        return part is not None and not part.open

    def reduce(self, order: Order, quantity: int) -> None:
        """A cut, which takes what is hidden first."""
        if (excess := self.shown(order) - (order.open - quantity)) > 0:
            self.slices.reduce(self.slices.orders[order.member, order.id], excess)
        super().reduce(order, quantity)

    def remove(self, order: Order) -> None:
        super().remove(order)
        if part := self.slices.orders.get((order.member, order.id)):
            self.slices.remove(part)

    def ranked(self, level: Level, hidden_too: bool = True) -> Iterator[tuple[Order, int]]:
        """Shown shares, then the hidden part of reserve orders, then undisplayed orders."""
        side = self.slices.own_side(next(iter(level.orders)))
        for part in side.orders_at(level.price):
            yield self.orders[part.member, part.id], part.open
        for undisplayed in (False, True) if hidden_too else ():
            for order in level.orders:
                assert isinstance(order, HidingOrder)
                if (order.display == 0) == undisplayed and order.open > self.shown(order):
                    yield order, order.open - self.shown(order)

    def offers_in_rank(self, offers: list[Order]) -> list[Order]:
        prices = {order.price for order in offers}
        shown = [part for price in prices for part in self.slices.asks.orders_at(price)]
        places = {(part.member, part.id): place for place, part in enumerate(shown)}
        return sorted(offers, key=lambda o: (o.price, places.get((o.member, o.id), len(shown))))

    def bbo(self) -> Quote:
        return self.slices.bbo()

    def depth(
        self, most: int | None = None
    ) -> tuple[list[tuple[Price, int]], list[tuple[Price, int]]]:
        return self.slices.depth(most)

    def size_at(self, price: int) -> int:
        return self.slices.size_at(price)

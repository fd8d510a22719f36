"""Resting orders in rank: price, then time. The book knows no rule but that ranking."""

from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import TypeVar

from msgspec import Struct
from msgspec.structs import astuple
from sortedcontainers import SortedList

from matching.engine.prices import Price, Quote

T = TypeVar("T")


class _Marks(Struct, eq=False, array_like=True, gc=False, kw_only=True):
    """These come after every model's own fields, so a snapshot may lack them."""

    post_only: bool = False


class Order(_Marks):
    """An order at work. It is equal only to itself."""

    member: str
    id: str
    side: str
    agency: bool
    limit: Price
    price: Price  # where it works: its limit, unless a rule has moved it
    quantity: int
    open: int

    @property
    def buying(self) -> bool:
        return self.side == "buy"

    def widened(self, kind: Callable[..., T], *more: object) -> T:
        """As a model's own kind of order, which has these further fields."""
        return kind(*astuple(self)[:-1], *more, post_only=self.post_only)

    def reaches(self, price: int) -> bool:
        """Whether it would trade with a contra order at this price."""
        return price <= self.price if self.side == "buy" else price >= self.price


class Level:
    """The queue at one price. An OrderedDict gives up any member in constant time."""

    __slots__ = ("orders", "price", "size")

    def __init__(self, price: Price) -> None:
        self.price = price
        self.size = 0
        self.orders: OrderedDict[Order, None] = OrderedDict()


class Side:
    """The bids or the offers."""

    def __init__(self, buying: bool) -> None:
        self.best: Level | None = None
        self._sign = -1 if buying else 1
        self.levels: dict[int, Level] = {}
        self._ranks: SortedList[int] = SortedList()  # signed prices, so that the best is least

    def __iter__(self) -> Iterator[Level]:
        return (self.levels[rank * self._sign] for rank in self._ranks)

    def size_at(self, price: int) -> int:
        level = self.levels.get(price)
        return level.size if level else 0

    def orders_at(self, price: int) -> Iterable[Order]:
        level = self.levels.get(price)
        return level.orders if level else ()

    def open_level(self, price: Price) -> Level:
        level = self.levels[price] = Level(price)
        rank = price * self._sign
        self._ranks.add(rank)
        if self.best is None or rank < self.best.price * self._sign:
            self.best = level
        return level

    def close_level(self, level: Level) -> None:
        del self.levels[level.price]
        self._ranks.remove(level.price * self._sign)
        if level is self.best:
            self.best = self.levels[self._ranks[0] * self._sign] if self.levels else None


class Book:
    def __init__(self) -> None:
        self.bids = Side(buying=True)
        self.asks = Side(buying=False)
        self.orders: dict[tuple[str, str], Order] = {}  # by member and id, in order of arrival
        self.shorts: dict[Order, None] = {}  # those marked short, likewise
        self.unpriced: dict[Order, None] = {}  # market orders that wait for an auction
        self.public = self  # the book that is seen from outside

    def own_side(self, order: Order) -> Side:
        return self.bids if order.side == "buy" else self.asks

    def contra_side(self, order: Order) -> Side:
        return self.asks if order.side == "buy" else self.bids

    def add(self, order: Order) -> None:
        self.orders[order.member, order.id] = order
        if not order.price:
            self.unpriced[order] = None
            return
        side = self.bids if order.side == "buy" else self.asks
        level = side.levels.get(order.price) or side.open_level(order.price)
        level.orders[order] = None
        level.size += order.open
        if order.side == "sell_short":
            self.shorts[order] = None

    def reduce(self, order: Order, quantity: int) -> None:
        """Take shares off an order, which keeps its place while any are left."""
        if order.price:
            self.own_side(order).levels[order.price].size -= quantity
        order.open -= quantity
        if not order.open:
            self.remove(order)

    def fill(self, fills: Iterable[tuple[Order, int]]) -> None:
        for order, shares in fills:
            self.reduce(order, shares)

    def remove(self, order: Order) -> None:
        del self.orders[order.member, order.id]
        if not order.price:
            return self.unpriced.pop(order)
        side = self.bids if order.side == "buy" else self.asks
        level = side.levels[order.price]
        del level.orders[order]
        level.size -= order.open
        if not level.orders:
            side.close_level(level)
        if order.side == "sell_short":
            del self.shorts[order]

    def shown(self, order: Order) -> int:
        return order.open if order.price else 0

    def size_at(self, price: int) -> int:
        return self.bids.size_at(price) + self.asks.size_at(price)

    def offers_in_rank(self, offers: list[Order]) -> list[Order]:
        """Sort some of the resting offers, given by arrival."""
        return sorted(offers, key=lambda order: order.price)

    def bbo(self) -> Quote:
        bid, ask = self.bids.best, self.asks.best
        return Quote(
            bid.price if bid else None,
            bid.size if bid else None,
            ask.price if ask else None,
            ask.size if ask else None,
        )

    def depth(
        self, most: int | None = None
    ) -> tuple[list[tuple[Price, int]], list[tuple[Price, int]]]:
        return (
            [(level.price, level.size) for level in islice(self.bids, most)],
            [(level.price, level.size) for level in islice(self.asks, most)],
        )

"""Reading the market as it was last committed."""

from itertools import zip_longest
from typing import Any, NamedTuple

from django.db.models import OuterRef, Q, QuerySet, Subquery, Sum
from django.db.models.functions import Coalesce

from chxoffice.core import clock
from matching.engine.prices import Price
from matching.securities.models import Security
from matching.trading.models import Execution, Order, Trade

Levels = list[tuple[Price, int]]


class Rung(NamedTuple):
    price: Price
    size: int
    share: int  # percent of the biggest size on show, for drawing


def book(security: Security) -> tuple[Levels, Levels]:
    """Bids and offers by price, best first. One query, so both are of the same instant."""
    levels = Order.objects.filter(security=security, status="open").values("working_price")
    sums = levels.annotate(
        bid=Sum("open", filter=Q(side="buy")), ask=Sum("open", filter=~Q(side="buy"))
    )
    rows: list[Any] = list(
        sums.order_by("working_price").values_list("working_price", "bid", "ask")
    )
    bids = [(price, int(bid)) for price, bid, _ in reversed(rows) if bid]
    return bids, [(price, int(ask)) for price, _, ask in rows if ask]


def ladder(security: Security, depth: int = 10) -> list[tuple[Rung | None, Rung | None]]:
    """The top of the book as rows of a bid beside an offer."""
    sides = [side[:depth] for side in book(security)]
    biggest = max((size for side in sides for _, size in side), default=1)
    bids, asks = ([Rung(p, size, 100 * size // biggest) for p, size in side] for side in sides)
    return list(zip_longest(bids, asks))


def securities() -> QuerySet[Security]:
    """With their state, and today's `volume`."""
    today = Trade.objects.filter(security=OuterRef("pk"), day=clock.today())
    volume = today.values("security").annotate(shares=Sum("quantity")).values("shares")
    return Security.objects.select_related("state").annotate(volume=Coalesce(Subquery(volume), 0))


def executions(member: str) -> QuerySet[Execution]:
    return Execution.objects.filter(member=member).select_related("trade", "order").order_by("-pk")

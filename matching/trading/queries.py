"""Reading the market as it was last committed."""

from datetime import date
from itertools import zip_longest
from typing import Any, NamedTuple

import msgspec
from django.db.models import CharField, F, OuterRef, Q, QuerySet, Subquery, Sum
from django.db.models.functions import Coalesce
from django.db.models.lookups import Exact

from chxoffice.core import clock
from matching.engine import wire
from matching.engine.prices import Price
from matching.securities.models import TOP, MarketState, Security
from matching.trading.models import Correction, Execution, Order, Trade

Levels = list[tuple[Price, int]]


class Rung(NamedTuple):
    price: Price
    size: int
    share: int  # percent of the biggest size on show, for drawing


def book(security: Security, depth: int | None = None) -> tuple[Levels, Levels]:
    """Bids and offers by price, best first. One query, so both are of the same instant."""
    tops = MarketState.objects.filter(pk=security.pk).values_list("top", flat=True)
    if depth and depth <= TOP and (top := tops.first()):
        bids, asks = wire.restore(msgspec.json.decode(top), tuple[Levels, Levels])
        return bids[:depth], asks[:depth]
    levels = Order.objects.filter(security=security, open__gt=0, shown__gt=0).values(
        "working_price"
    )
    sums = levels.annotate(
        bid=Sum("shown", filter=Q(side="buy")), ask=Sum("shown", filter=~Q(side="buy"))
    )
    rows: list[Any] = list(
        sums.order_by("working_price").values_list("working_price", "bid", "ask")
    )
    bids = [(price, int(bid)) for price, bid, _ in reversed(rows) if bid]
    return bids[:depth], [(price, int(ask)) for price, _, ask in rows if ask][:depth]


def ladder(security: Security, depth: int = 10) -> list[tuple[Rung | None, Rung | None]]:
    return rungs(*book(security, depth), depth)


def rungs(buys: Levels, sells: Levels, depth: int) -> list[tuple[Rung | None, Rung | None]]:
    """The top of a book as rows of a bid beside an offer."""
    sides = buys[:depth], sells[:depth]
    biggest = max((size for side in sides for _, size in side), default=1)
    bids, asks = ([Rung(p, size, 100 * size // biggest) for p, size in side] for side in sides)
    return list(zip_longest(bids, asks))


def securities(day: date | None = None) -> QuerySet[Security]:
    """With their state, and the day's `volume` as corrected."""

    def total(rows: QuerySet[Any], security: str, shares: str) -> Coalesce:
        rows = rows.filter(day=day, **{security: OuterRef("pk")}).values(security)
        return Coalesce(Subquery(rows.annotate(total=Sum(shares)).values("total")), 0)

    day = day or clock.today()
    volume = (
        total(Trade.objects.all(), "security", "quantity")
        + total(Correction.objects.all(), "security", "volume")
        - total(Correction.objects.all(), "former_security", "former_volume")
    )
    return Security.objects.select_related("state", "partition").annotate(volume=volume)


def executions(member: str) -> QuerySet[Execution]:
    own = Execution.objects.filter(member=member).select_related("trade", "order")
    return own.prefetch_related("trade__corrections").order_by("-pk")


def now_in(symbol: str, trade: str = "pk") -> Q:
    """A filter for trades that are in this security once corrected. `trade` leads to the trade."""
    latest = Correction.objects.filter(trade=OuterRef(trade)).order_by("-pk").values("security")
    executed_in = "security" if trade == "pk" else f"{trade}__security"
    return Q(Exact(Coalesce(Subquery(latest[:1]), executed_in, output_field=CharField()), symbol))


def in_security(trades: QuerySet[Trade], symbol: str) -> QuerySet[Trade]:
    """As `now_in`, for a list that is too long to ask each trade."""
    moves = Correction.objects.exclude(security=F("former_security"))
    moves = moves.filter(Q(security=symbol) | Q(former_security=symbol)).order_by("pk")
    ends_here = {trade: to == symbol for trade, to in moves.values_list("trade", "security")}
    arrived, left = ([pk for pk in ends_here if ends_here[pk] == here] for here in (True, False))
    return trades.filter(Q(security=symbol) | Q(pk__in=arrived)).exclude(pk__in=left)


def tape(security: Security, day: date) -> QuerySet[Trade]:
    """A day's trades, newest first: those that executed here, and those since moved here."""
    moved_in = list(
        Correction.objects.filter(day=day, security=security)
        .exclude(former_security=security)
        .values_list("trade", flat=True)
    )
    trades = Trade.objects.filter(Q(security=security, day=day) | Q(pk__in=moved_in))
    return trades.filter(now_in(security.symbol)).prefetch_related("corrections").order_by("-pk")

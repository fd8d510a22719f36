"""A firm's own orders and trades, as its pages list, filter and export them."""

from typing import Any

from django.db.models import CharField, F, Prefetch, QuerySet, prefetch_related_objects
from django.db.models.functions import Cast
from django.forms import TextInput
from django.http import QueryDict
from django_filters import CharFilter, ChoiceFilter

from chxoffice.ui.downloads import Table
from matching.trading import filters
from matching.trading.forms import SIDES
from matching.trading.models import Event, Execution, Order, Trade
from matching.trading.story import describe

CASES = ("reviews", "unwinds", "disruptions")  # relations that the apps above give a trade
BUSY = 10_000  # rows: more than can be read through for each page


def is_narrowed(asked: QueryDict) -> bool:
    """Whether a list is asked for by something that has an index."""
    rare = asked.get("status") in ("rejected", "modified", "void")
    return rare or any(asked.get(name) for name in ("since", "until", "symbol", "id", "order"))


def orders(member: str, narrowed: bool = False) -> QuerySet[Order]:
    rows = Order.objects.filter(member=member)
    if narrowed and rows[BUSY:].exists():
        rows = _unindexed(Order.objects.all(), "member", member)
    return rows.order_by("-pk")


def trades(member: str, narrowed: bool = False) -> QuerySet[Any]:
    """One row for each side that the firm took, so a trade with itself comes twice."""
    rows: QuerySet[Any] = Trade.objects.filter(executions__member=member)
    order = ["-execution"]
    if narrowed and Execution.objects.filter(member=member)[BUSY:].exists():
        rows, order = _unindexed(Trade.objects.all(), "executions__member", member), ["-at", "-pk"]
    sides: QuerySet[Any] = rows.annotate(
        execution=F("executions__pk"),
        side=F("executions__side"),
        order_pk=F("executions__order"),
        client_id=F("executions__order__client_id"),
    )
    return sides.prefetch_related("corrections").order_by(*order)


def _unindexed(rows: QuerySet[Any], field: str, member: str) -> QuerySet[Any]:
    """SQLite would take the firm's index, and read all its rows, though a filter has a better."""
    found: QuerySet[Any] = rows.alias(firm=Cast(field, CharField())).filter(firm=member)
    return found


def add_cases(rows: list[Any], member: str) -> None:
    """Give each trade the `cases` about it to which the firm is a party.

    A disruption has no parties until it is decided.
    """
    for name in CASES:
        kind: Any = Trade._meta.get_field(name).related_model
        cases = kind.objects.filter(parties=member).order_by("pk")
        prefetch_related_objects(rows, Prefetch(name, cases, to_attr=f"own_{name}"))
    for trade in rows:
        trade.is_reviewed = any(review.status != "refused" for review in trade.own_reviews)
        trade.cases = [case for name in CASES for case in getattr(trade, f"own_{name}")]


def _id_filter(**options: Any) -> CharFilter:
    widget = TextInput({"size": 12})
    return CharFilter("client_id", label="Order id", max_length=64, widget=widget, **options)


class OrderFilter(filters.OrderFilter):
    member: Any = None
    side = ChoiceFilter(
        label="Side", choices=[*SIDES.items(), ("cross", "Cross")], empty_label="Any"
    )
    id = _id_filter()

    def in_security(self, rows: QuerySet[Order], name: str, symbol: str) -> QuerySet[Order]:
        return super().in_security(rows, name, symbol).order_by("-pk")  # as its index is

    def with_status(self, rows: QuerySet[Order], name: str, status: str) -> QuerySet[Order]:
        if status in (Order.Status.OPEN, Order.Status.QUEUED):  # through the book's index
            rows = rows.filter(pk__in=Order.objects.filter(open__gt=0).values("pk"))
        return super().with_status(rows, name, status)


class TradeFilter(filters.TradeFilter):
    member: Any = None
    side = ChoiceFilter(label="Side", choices=[("buy", "Buy"), ("sell", "Sell")], empty_label="Any")
    order = _id_filter(method="of_order")

    def in_security(self, rows: QuerySet[Trade], name: str, symbol: str) -> QuerySet[Trade]:
        return super().in_security(rows, name, symbol).order_by("-day", "-pk")  # as its index is

    def of_order(self, rows: QuerySet[Any], name: str, id: str) -> QuerySet[Any]:
        """An order's trades are found through its events, which have an index for it."""
        events = Event.objects.filter(order__in=Order.objects.filter(client_id=id))
        return rows.filter(pk__in=events.values("trade"), client_id=id)


def trade_table(rows: QuerySet[Any]) -> Table:
    header = [
        *["trade", "at", "symbol", "side", "quantity", "price", "status", "order_id"],
        *["counterparty", "rule", "as_executed"],
    ]

    def row(trade: Any) -> list[object]:
        now, other = trade.current, trade.seller_id if trade.side == "buy" else trade.buyer_id
        return [
            *[trade.pk, trade.at, now.symbol, trade.side, now.quantity, now.price, now.status],
            *[trade.client_id, other, trade.rule, describe(trade.original)],
        ]

    return header, map(row, rows.iterator(2000))

"""A firm's own orders and trades, as its pages list, filter and export them."""

from typing import Any

from django.db.models import F, Prefetch, QuerySet, prefetch_related_objects
from django.forms import TextInput
from django_filters import CharFilter, ChoiceFilter

from chxoffice.ui.downloads import Table
from matching.trading import filters
from matching.trading.forms import SIDES
from matching.trading.models import Order, Trade
from matching.trading.story import describe

CASES = ("reviews", "unwinds", "disruptions")  # relations that the apps above give a trade


def orders(member: str) -> QuerySet[Order]:
    return Order.objects.filter(member=member).order_by("-pk")


def trades(member: str) -> QuerySet[Any]:
    """One row for each side that the firm took, so a trade with itself comes twice."""
    sides = Trade.objects.filter(executions__member=member).annotate(
        execution=F("executions__pk"),
        side=F("executions__side"),
        order_pk=F("executions__order"),
        client_id=F("executions__order__client_id"),
    )
    return sides.prefetch_related("corrections").order_by("-execution")


def add_cases(rows: list[Any], member: str) -> None:
    """Give each trade the `cases` about it to which the firm is a party.

    A disruption has no parties until it is decided.
    """
    for name in CASES:
        kind: Any = Trade._meta.get_field(name).related_model
        cases = kind.objects.filter(parties=member).order_by("pk")
        prefetch_related_objects(rows, Prefetch(name, cases, to_attr=f"own_{name}"))
    for trade in rows:
        trade.cases = [case for name in CASES for case in getattr(trade, f"own_{name}")]


def _id_filter(label: str) -> CharFilter:
    return CharFilter("client_id", label=label, max_length=64, widget=TextInput({"size": 12}))


class OrderFilter(filters.OrderFilter):
    member: Any = None
    side = ChoiceFilter(
        label="Side", choices=[*SIDES.items(), ("cross", "Cross")], empty_label="Any"
    )
    id = _id_filter("Order id")


class TradeFilter(filters.TradeFilter):
    member: Any = None
    side = ChoiceFilter(label="Side", choices=[("buy", "Buy"), ("sell", "Sell")], empty_label="Any")
    order = _id_filter("Order id")


def order_table(rows: QuerySet[Order]) -> Table:
    names = [
        *["entered_at", "member", "client_id", "security", "side", "quantity", "price", "tif"],
        *["capacity", "account_type", "display", "route", "status", "reason", "filled", "open"],
    ]
    header = [{"client_id": "id", "security": "symbol"}.get(name, name) for name in names]
    return header, rows.values_list(*names).iterator(2000)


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

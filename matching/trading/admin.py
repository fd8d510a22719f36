from datetime import timedelta
from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.html import format_html
from django.utils.http import urlencode
from django.utils.timezone import localtime
from django_filters import ChoiceFilter

from chxoffice.core import clock
from chxoffice.rulebook.tags import cite
from chxoffice.ui.backoffice import LongListAdmin, address
from chxoffice.ui.downloads import Table
from chxoffice.ui.operations import operation
from chxoffice.ui.tags import pill, words
from matching.journal.models import order_key
from matching.securities.admin import SecurityAdmin
from matching.securities.models import Security
from matching.trading import forms, queries, services, story
from matching.trading.filters import OrderFilter, TradeFilter, orders_named, trades_named
from matching.trading.models import Order, Trade
from matching.trading.outcomes import Outcome
from matching.trading.reports import order_table, trade_table


def entered(member: str, outcome: Outcome) -> Order | None:
    """The order whose page comes next, unless it is still waiting for the engine."""
    forms.unless_rejected(outcome)
    return Order.objects.filter(
        record__key=order_key(str(member), clock.today(), outcome.id or "")
    ).first()


class StaffOrderFilter(OrderFilter):
    route = ChoiceFilter(choices=Order._meta.get_field("route").choices, empty_label="Any")


@admin.register(Order)
class OrderAdmin(LongListAdmin):
    section = "Market"
    list_display = [
        *["client_id", "entered_at", "member", "security", "direction"],
        *["quantity", "price", "filled", "state"],
    ]
    list_select_related = ["member", "security"]
    filters = StaffOrderFilter
    search_fields, search_help_text = ["client_id"], "Id or number"
    facts = [
        *[
            "number",
            "state",
            "member",
            "security",
            "direction",
            "quantity",
            "price",
            "working_price",
        ],
        *["filled", "open", "tif", "capacity", "account_type", "display", "route"],
        *["entered_at", "entered_by"],
    ]
    panels = "trading/order_panels.html"

    def panel_context(self, request: HttpRequest, subject: Order) -> dict[str, Any]:
        return {"story": story.tell(subject)}

    def get_search_results(self, request: Any, queryset: Any, search_term: str) -> Any:
        return orders_named(queryset, search_term), False

    def export(self, rows: QuerySet[Order]) -> Table:
        return order_table(rows)

    @admin.display(description="number")
    def number(self, order: Order) -> int:
        return int(order.pk)

    @admin.display(description="side")
    def direction(self, order: Order) -> str:
        return words(order.side)

    @admin.display(description="status")
    def state(self, order: Order) -> str:
        return pill(order.status)

    def entered_by(self, order: Order) -> object:
        return order.record.actor

    @operation("Enter a telephone order", forms.TelephoneForm, on_list=True)
    def telephone(self, request: Any, **fields: Any) -> Order | None:
        """For a NASD market maker or ECN, in a security in which it is registered."""
        return entered(fields["member"], services.enter_by_telephone(request.user, **fields))

    @operation("Enter an ITS commitment", forms.CommitmentForm, on_list=True)
    def commitment(self, request: Any, **fields: Any) -> Order | None:
        """It trades only at our best price, and what is left is cancelled."""
        return entered(fields["member"], services.enter_commitment(request.user, **fields))

    @operation(
        "Cancel for the sender",
        when=lambda user, order: order.open,
        why="None of it is open.",
        done="Cancelled order {subject}.",
    )
    def cancel(self, request: Any, order: Order) -> None:
        """Do this only at the sender's word. The journal records that you did."""
        forms.unless_rejected(services.cancel_for(request.user, order))


@admin.register(Trade)
class TradeAdmin(LongListAdmin):
    section = "Market"
    list_display = ["id", "at", "symbol", "shares", "at_price", "buyer", "seller", "status"]
    list_select_related = ["buyer", "seller"]
    ordering = ["-at", "-id"]
    filters = TradeFilter
    search_fields, search_help_text = ["id"], "Number"
    facts = [
        *list_display[1:],
        "as_executed",
        "under",
        "allocation",
        "improvement",
        "orders_around",
    ]
    panels = "trading/trade_panels.html"

    def panel_context(self, request: HttpRequest, subject: Trade) -> dict[str, Any]:
        return {"executions": subject.executions.select_related("order").order_by("side")}

    def get_queryset(self, request: HttpRequest) -> QuerySet[Trade]:
        return Trade.objects.prefetch_related("corrections")

    def get_search_results(self, request: Any, queryset: Any, search_term: str) -> Any:
        return trades_named(queryset, search_term), False

    def export(self, rows: QuerySet[Trade]) -> Table:
        return trade_table(rows, order_ids=True)

    def symbol(self, trade: Trade) -> Security:
        return Security(pk=trade.current.symbol)

    def orders_around(self, trade: Trade) -> str:
        """The security's orders in the minute either side."""
        since, until = (
            localtime(trade.at + timedelta(minutes=m)).strftime("%FT%T") for m in (-1, 1)
        )
        query = urlencode({"symbol": trade.security_id, "since": since, "until": until})
        return format_html('<a href="{}?{}">A minute either side</a>', address(Order), query)

    def shares(self, trade: Trade) -> str:
        return f"{trade.current.quantity:,}"

    @admin.display(description="price")
    def at_price(self, trade: Trade) -> str:
        return str(trade.current.price)

    def status(self, trade: Trade) -> str:
        return pill(trade.current.status)

    def as_executed(self, trade: Trade) -> str:
        return f"{trade.quantity:,} {trade.security_id} at ${trade.price}"

    @admin.display(description="rule")
    def under(self, trade: Trade) -> str:
        return cite(trade.rule, trade.day)


@SecurityAdmin.add_panel("trading/security_panels.html")
def market_panel(request: HttpRequest, security: Security) -> dict[str, Any]:
    tape = queries.tape(security, clock.today())[:8]
    quoted = queries.securities().get(pk=security.pk)
    return {"security": quoted, "ladder": queries.ladder(security), "tape": tape}

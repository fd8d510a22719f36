from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest

from chxoffice.core import clock
from chxoffice.rulebook.tags import cite
from chxoffice.ui.backoffice import LongListAdmin
from chxoffice.ui.operations import operation
from chxoffice.ui.tags import pill, words
from matching.journal.models import order_key
from matching.securities.admin import SecurityAdmin
from matching.securities.models import Security
from matching.trading import forms, queries, services, story
from matching.trading.models import Order, Trade
from matching.trading.outcomes import Outcome


def entered(member: str, outcome: Outcome) -> Order | None:
    """The order whose page comes next, unless it is still waiting for the engine."""
    forms.unless_rejected(outcome)
    return Order.objects.filter(
        record__key=order_key(str(member), clock.today(), outcome.id or "")
    ).first()


@admin.register(Order)
class OrderAdmin(LongListAdmin):
    section = "Market"
    list_display = [
        *["client_id", "entered_at", "member", "security", "direction"],
        *["quantity", "price", "filled", "state"],
    ]
    list_select_related = ["member", "security"]
    list_filter = ["status", "route", "member"]
    search_fields = ["client_id__exact", "security__symbol__iexact", "member__code__iexact"]
    search_help_text = "An order id, a symbol or a member's code"
    facts = [
        *["state", "member", "security", "direction", "quantity", "price", "working_price"],
        *[
            "filled",
            "open",
            "tif",
            "capacity",
            "account_type",
            "display",
            "route",
            "entered_at",
            "entered_by",
        ],
    ]
    panels = "trading/order_panels.html"

    def panel_context(self, request: HttpRequest, subject: Order) -> dict[str, Any]:
        return {"story": story.tell(subject)}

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
    search_fields = ["security__symbol__iexact", "buyer__code__iexact", "seller__code__iexact"]
    search_help_text = "A symbol or a member's code"
    facts = [*list_display[1:], "as_executed", "under", "allocation", "improvement"]
    panels = "trading/trade_panels.html"

    def panel_context(self, request: HttpRequest, subject: Trade) -> dict[str, Any]:
        return {"executions": subject.executions.select_related("order").order_by("side")}

    def get_queryset(self, request: HttpRequest) -> QuerySet[Trade]:
        return Trade.objects.prefetch_related("corrections")

    def symbol(self, trade: Trade) -> str:
        return trade.current.symbol

    def shares(self, trade: Trade) -> int:
        return trade.current.quantity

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
    quoted = queries.securities().get(pk=security.pk)
    return {"security": quoted, "ladder": queries.ladder(security)}

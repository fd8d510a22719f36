"""The member pages for trading."""

from datetime import timedelta
from typing import Any

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from chxoffice.core import charts, clock
from chxoffice.core.errors import Refused
from chxoffice.core.pages import back, paged
from chxoffice.core.roles import Role
from chxoffice.members.access import member_of, user_of
from chxoffice.rulebook import versions
from matching.engine.prices import Price
from matching.securities import halts
from matching.securities.lookup import stored
from matching.trading import forms, queries, services, story
from matching.trading.models import Order
from matching.trading.outcomes import Outcome

SHOWN = 10  # rows in each list beside the book
CHARTED = 200


def market(request: HttpRequest) -> HttpResponse:
    securities = queries.securities()
    if text := request.GET.get("q", "").strip():
        securities = securities.filter(Q(symbol__istartswith=text) | Q(name__icontains=text))
    return render(request, "trading/market.html", {"page": paged(request, securities)})


def security(request: HttpRequest, symbol: str) -> HttpResponse:
    """Public, but for the ticket and the firm's own orders."""
    user: Any = request.user
    member = getattr(user, "member_id", None)
    security = get_object_or_404(queries.securities(), pk=stored(symbol))
    form = forms.ModelTicketForm(request, security)

    def place(**terms: Any) -> Outcome:
        fields = {"type": "order", "symbol": security.symbol}
        fields |= {name: value for name, value in terms.items() if value not in (None, "")}
        return forms.unless_rejected(services.send(user_of(request), fields))

    if form.submit(place):
        report(request, form.result, form.cleaned_data["side"], security.unit)
        return redirect("security", security.symbol)
    tape = list(queries.tape(security, clock.today())[:CHARTED])
    sales = [(t.at, t.current.price) for t in reversed(tape) if t.current.status != "void"]
    own = Order.objects.filter(member=member, security=security, open__gt=0)
    context = {
        "security": security,
        "halts": halts.of(security),
        "form": form,
        "may_trade": member and user.has_role(Role.TRADER),
        "chart": charts.Chart([("Trades", "accent", sales)], label=lambda value: str(Price(value))),
        "ladder": queries.ladder(security),
        "tape": tape[:SHOWN],
        "orders": own.order_by("-pk")[:SHOWN] if member else (),
    }
    return render(request, "trading/security.html", context)


@login_required
def orders(request: HttpRequest) -> HttpResponse:
    own = Order.objects.filter(member=member_of(request)).order_by("-pk")
    if (status := request.GET.get("status")) in Order.Status.values:
        own = own.filter(status=status)
    context = {
        "page": paged(request, own),
        "statuses": Order.Status.values,
        "may_trade": user_of(request).has_role(Role.TRADER),
    }
    return render(request, "trading/orders.html", context)


@login_required
def order(request: HttpRequest, pk: int) -> HttpResponse:
    user = user_of(request)
    order = get_object_or_404(Order, pk=pk, member=member_of(request))
    form = forms.TermsForm(request, order)

    def replace(**terms: Any) -> Outcome:
        changes = {"type": "replace", **terms}
        return forms.unless_rejected(services.amend(user, order.client_id, order.day, changes))

    if form.submit(replace):
        report(request, form.result, order.side, order.security.unit)
        return redirect("order", pk)
    context = {
        "order": order,
        "story": story.tell(order),
        "form": form,
        "may_trade": user.has_role(Role.TRADER),
    }
    return render(request, "trading/order.html", context)


@login_required
@require_POST
def cancel(request: HttpRequest, pk: int) -> HttpResponse:
    order = get_object_or_404(Order, pk=pk, member=member_of(request))
    try:
        outcome = services.amend(user_of(request), order.client_id, order.day, {"type": "cancel"})
        report(request, forms.unless_rejected(outcome), order.side, order.security.unit)
    except Refused as refusal:
        messages.error(request, str(refusal))
    return back(request, "orders")


@login_required
def trades(request: HttpRequest) -> HttpResponse:
    page = paged(request, queries.executions(member_of(request)))
    window = timedelta(minutes=versions.parameters(clock.today())["erroneous_request_minutes"])
    context = {"page": page, "reviewable_since": clock.now() - window}
    return render(request, "trading/trades.html", context)


def report(request: HttpRequest, outcome: Outcome, side: str, unit: str = "shares") -> None:
    if outcome.status == "pending":
        messages.warning(request, f"Order {outcome.id}: received, and waiting for the engine.")
        return
    told = [story.sentence(event, side, unit) for event in outcome.events]
    if len(told) > 5:
        told[3:-1] = [f"… {len(told) - 4} more …"]
    unasked = outcome.status == "cancelled" and outcome.reason != "requested"
    if unasked:
        told.append(f"(Rule {outcome.rule})")
    level = messages.WARNING if unasked else messages.SUCCESS
    messages.add_message(request, level, " ".join([f"Order {outcome.id}.", *told]))

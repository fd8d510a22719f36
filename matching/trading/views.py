"""The member pages for trading."""

from datetime import timedelta
from typing import Any

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.exceptions import ValidationError
from django.db.models import Q
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.http import urlencode
from django.views.decorators.http import require_POST

from chxoffice.core import clock, retries
from chxoffice.core.roles import Role
from chxoffice.members.access import member_of, user_of
from chxoffice.rulebook import versions
from chxoffice.ui import charts, keys, unsent
from chxoffice.ui.pages import PAGE_SIZE, back, paged
from matching.engine.prices import Price
from matching.securities import halts
from matching.securities.lookup import stored
from matching.trading import forms, queries, services, story
from matching.trading.models import Order
from matching.trading.outcomes import Outcome

SHOWN = 10  # rows in each list beside the book
CHARTED = 200
STICKY = ("side", "capacity", "account_type")  # what the next ticket starts with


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
    form = forms.ModelTicketForm(request, security, initial=_sticky(request.GET))

    def place(**terms: Any) -> Outcome:
        fields = {"type": "order", "symbol": security.symbol}
        fields |= {name: value for name, value in terms.items() if value not in (None, "")}
        outcome = services.send(user_of(request), fields)
        if outcome.code == 409:
            raise ValidationError(
                "This ticket has already sent an order. Send it again for another."
            )
        return forms.unless_rejected(outcome)

    try:
        sent = form.submit(place)
    except retries.AlreadyDone as done:
        unsent.say_repeated(request, done)
        sent = True
    if sent:
        page = reverse("security", args=[security.symbol])
        return redirect(f"{page}?{urlencode(_sticky(request.POST))}")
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
        "most": SHOWN,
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
        "most": PAGE_SIZE,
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
        return _amend(request, order, {"type": "replace", **terms})

    if form.submit(replace):
        return redirect("order", pk)
    context = {
        "order": order,
        "story": story.tell(order),
        "help": "The quantity is the new total, filled shares included."
        " Only a smaller size at the same price keeps its place.",
        "form": form,
        "may_trade": user.has_role(Role.TRADER),
    }
    return render(request, "trading/order.html", context)


@login_required
@require_POST
def cancel(request: HttpRequest, pk: int) -> HttpResponse:
    order = get_object_or_404(Order, pk=pk, member=member_of(request))
    form = forms.CommandForm(request, order)
    if not form.submit(lambda: _amend(request, order, {"type": "cancel"})):
        messages.error(request, str(form.non_field_errors()[0]))
    return back(request, "orders")


@login_required
def trades(request: HttpRequest) -> HttpResponse:
    page = paged(request, queries.executions(member_of(request)))
    window = timedelta(minutes=versions.parameters(clock.today())["erroneous_request_minutes"])
    context = {"page": page, "reviewable_since": clock.now() - window}
    return render(request, "trading/trades.html", context)


def report(request: HttpRequest, outcome: Outcome, side: str, unit: str = "shares") -> None:
    messages.add_message(request, *forms.told(outcome, side, unit))


def _sticky(fields: QueryDict) -> dict[str, str]:
    return {name: str(fields[name]) for name in STICKY if name in fields}


def _amend(request: HttpRequest, order: Order, changes: dict[str, Any]) -> Outcome:
    user, key = user_of(request), keys.text_of(request)
    return forms.unless_rejected(services.amend(user, order.client_id, order.day, changes, key))

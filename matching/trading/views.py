"""The member pages for trading."""

from collections.abc import Callable
from datetime import timedelta
from typing import Any

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.exceptions import ValidationError
from django.db.models import Q
from django.http import HttpRequest, HttpResponse, HttpResponseBase, QueryDict
from django.shortcuts import get_list_or_404, get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.http import urlencode
from django.views.decorators.http import require_POST

from chxoffice.core import clock, retries
from chxoffice.core.roles import FIRM, Role
from chxoffice.members.access import member_of, user_of
from chxoffice.rulebook import services as rulebook
from chxoffice.rulebook import versions
from chxoffice.ui import downloads, keys, unsent
from chxoffice.ui.filters import Period
from chxoffice.ui.pages import PAGE_SIZE, back, paged
from matching.securities import halts
from matching.securities.lookup import stored
from matching.trading import forms, marks, own, queries, services, story
from matching.trading.models import Order
from matching.trading.outcomes import Outcome
from matching.trading.reports import order_table

SHOWN = 10  # rows in each list beside the book
CHARTED = 200
STICKY = ("side", "capacity", "account_type", "kind")  # what the next ticket starts with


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
    crosses = forms.crosses_in(security)
    if request.method != "POST":
        crosses = forms.in_force("kind", crosses, versions.parameters(clock.today()))
    # A cross that is sent from an old tab is refused as a cross, and never read as an order.
    crossing = request.GET.get("ticket") == "cross" and bool(crosses or request.method == "POST")
    ticket = forms.CrossForm if crossing else forms.ModelTicketForm
    form = ticket(request, security, initial=_sticky(request.GET))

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
        query = _sticky(request.POST) | ({"ticket": "cross"} if crossing else {})
        return redirect(f"{page}?{urlencode(query)}")
    tape = list(queries.tape(security, clock.today())[:CHARTED])
    at_work = Order.objects.filter(member=member, security=security, open__gt=0)
    context = {
        "security": security,
        "halts": halts.of(security),
        "form": form,
        "crosses": crosses,
        "crossing": crossing,
        "may_trade": member and user.has_role(Role.TRADER),
        "chart": marks.chart(security, tape),
        "ladder": queries.ladder(security),
        "tape": tape[:SHOWN],
        "most": SHOWN,
        "orders": at_work.order_by("-pk")[:SHOWN] if member else (),
    }
    return render(request, "trading/security.html", context)


@login_required
def orders(request: HttpRequest) -> HttpResponseBase:
    filters = own.OrderFilter(
        request.GET, own.orders(member_of(request), own.is_narrowed(request.GET))
    )
    if file := _export(request, filters, "orders", order_table):
        return file
    context = {
        "filters": filters,
        "page": paged(request, filters.found),
        "most": PAGE_SIZE,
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
        order.refresh_from_db()
        over = "" if order.open else f" Order {order.client_id} is already {order.status}."
        messages.error(request, f"{form.non_field_errors()[0]}{over}")
    return back(request, "orders")


@login_required
def trades(request: HttpRequest) -> HttpResponseBase:
    filters = own.TradeFilter(
        request.GET, own.trades(member_of(request), own.is_narrowed(request.GET))
    )
    if file := _export(request, filters, "trades", own.trade_table):
        return file
    page = paged(request, filters.found)
    own.add_cases(page.rows, member_of(request))
    context = {"filters": filters, "page": page, "most": PAGE_SIZE, **_recourse(request)}
    return render(request, "trading/trades.html", context)


@login_required
def trade(request: HttpRequest, pk: int) -> HttpResponse:
    sides = get_list_or_404(own.trades(member_of(request)).filter(pk=pk).order_by("side"))
    own.add_cases(sides, member_of(request))
    context = {"trade": sides[0], "sides": sides, **_recourse(request)}
    return render(request, "trading/trade.html", context)


def report(request: HttpRequest, outcome: Outcome, side: str, unit: str = "shares") -> None:
    """Only programs written for 0.1.0 call this."""
    messages.add_message(request, *forms.told(outcome, side, unit))


def _export(
    request: HttpRequest, filters: Period, name: str, table: Callable[[Any], downloads.Table]
) -> HttpResponseBase | None:
    """While a filter is at fault there is no file, and the page says why."""
    if (kind := request.GET.get("export")) not in downloads.FORMATS or not filters.is_valid():
        return None
    return downloads.download(name, kind, table(filters.found), marked=True)


def _recourse(request: HttpRequest) -> dict[str, Any]:
    minutes = versions.parameters(clock.today())["erroneous_request_minutes"]
    return {
        "no_reviews": rulebook.repealed("XXA 7(b)(1)"),
        "no_unwinds": rulebook.repealed("XXA 5"),
        "review_minutes": minutes,
        "reviewable_since": clock.now() - timedelta(minutes=minutes),
        "may_act": user_of(request).has_role(*FIRM),
    }


def _sticky(fields: QueryDict) -> dict[str, str]:
    return {name: str(fields[name]) for name in STICKY if name in fields}


def _amend(request: HttpRequest, order: Order, changes: dict[str, Any]) -> Outcome:
    user, key = user_of(request), keys.text_of(request)
    return forms.unless_rejected(services.amend(user, order.client_id, order.day, changes, key))

from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path, reverse

from chxoffice.core import clock
from chxoffice.members.access import member_of
from matching.console import services
from matching.console.operations import CONSOLE
from matching.securities.models import Security

SHOWN = 100


def dealer(request: HttpRequest) -> str:
    if not Security.dealt_by(member := member_of(request)).exists():
        raise PermissionDenied("The console is for specialists and odd-lot dealers.")
    return member


@login_required
def console(request: HttpRequest) -> HttpResponse:
    member = dealer(request)
    orders, offered = services.in_hand(member).order_by("pk"), CONSOLE.offered(request.user, None)
    context = {
        "securities": Security.dealt_by(member).select_related("state")[:SHOWN],
        "lists": [
            ("Fills due", orders.filter(due=True)[:SHOWN]),
            ("Queue", orders.filter(status="queued")[:SHOWN]),
            ("In the book", orders.filter(~Q(member=member), status="open", due=False)[:SHOWN]),
        ],
        "may_act": offered.pop("actions", None),
        "buttons": [(op.label, reverse("console-do", args=[name])) for name, op in offered.items()],
        "now": clock.now(),
        "switch_day": services.switch_day(clock.today()),
    }
    return render(request, "console/console.html", context)


@login_required
def act(request: HttpRequest, name: str) -> HttpResponse:
    dealer(request)
    return CONSOLE.form_page(
        request,
        name,
        None,
        address=lambda _: reverse("console"),
    )


urlpatterns = [
    path("console/", console, name="console"),
    path("console/<slug:name>/", act, name="console-do"),
]

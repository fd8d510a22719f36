"""The back office's home page: the day's work, for the user who is looking."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from chxoffice.core import clock
from chxoffice.core.roles import OFFICE, Role
from chxoffice.notices.models import Email
from matching.journal import health
from matching.securities.models import MarketState
from reviews.cases.models import Case, Deadline
from reviews.committees.models import Ballot, Panelist, Vote
from reviews.registrations.models import QuotingDay

SHOWN = 25


def context(request: Any, context: dict[str, Any]) -> dict[str, Any]:
    user, now = request.user, clock.now()
    seats = Panelist.objects.filter(user=user, conflict="", ballot__state=Ballot.State.OPEN)
    unvoted = seats.exclude(ballot__in=Vote.objects.filter(user=user).values("ballot"))
    deadlines = Deadline.seen_by(user).filter(state=Deadline.State.OPEN).order_by("due_at")
    visible = Case.objects.filter(Case.inside(user))
    context |= {
        "title": "Today",
        "now": now,
        "votes_on": user.has_role(Role.COMMITTEE),
        "votes": unvoted.select_related("ballot__case").order_by("pk")[:SHOWN],
        "deadlocks": Ballot.objects.filter(state="deadlocked", case__in=visible).select_related(
            "case"
        ),
        "overdue": deadlines.filter(lapses=False, due_at__lt=now)[:SHOWN],
        "coming": deadlines.filter(due_at__gte=now)[:SHOWN],
        "halts": MarketState.objects.filter(halted=True).order_by("pk")[:SHOWN],
        "partitions": health.partitions(),
        "shows_engine": user.has_role(*OFFICE),
    }
    if user.has_role(Role.SECRETARY, Role.COUNSEL, Role.OFFICER):
        unfined = QuotingDay.breaches().filter(fine=None)
        context["breaches"] = unfined.select_related("registration")[:5]
    if user.has_role(Role.OPERATOR):
        context["stuck_mail"] = (
            Email.objects.exclude(next_attempt_at=None).exclude(last_error="").count()
        )
    return context


def page(request: HttpRequest) -> HttpResponse:
    return render(request, "admin/index.html", context(request, {}))

"""The back office's home page: the day's work, for the user who is looking."""

from datetime import timedelta
from typing import Any

from django.conf import settings
from django.contrib import admin
from django.db.models import F, Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from chxoffice.core import clock
from chxoffice.core.roles import OFFICE, Role
from chxoffice.members.models import Member
from chxoffice.notices import mail
from chxoffice.site import checklist
from chxoffice.site.pulse import Pulse
from matching.journal import health
from matching.securities import halts
from matching.securities.models import MarketState, Security
from reviews.cases.models import Case, Deadline
from reviews.committees.models import Ballot, Panelist, Vote
from reviews.discipline.models import ENFORCERS
from reviews.registrations.models import QuotingDay
from reviews.surveillance.models import WAITING, Alert

SHOWN = 25
MARKET_WIDE = ("halt_systems", "end_systems_halt", "halt_market", "resume_market")
WATCHED = ("paused_until", "restricted_days", "indicative_size")
SHORT = timedelta(hours=2)  # a period no longer than this gets an alert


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
        "alerts": _alerts(deadlines.filter(Q(due_at__gte=now) | Q(lapses=False))),
        "mine": visible.filter(owner=user, closed_at=None).order_by("pk")[:SHOWN],
        "pulse": Pulse(now),
        "market_halts": halts.market_wide(),
        "halts": MarketState.objects.filter(halted=True).order_by("pk")[:SHOWN],
        "watched": _watched(),
        "partitions": health.partitions(),
        "shows_engine": user.has_role(*OFFICE),
    }
    if user.has_role(*OFFICE):
        stopped = Member.objects.filter(Q(suspended=True) | Q(blocked=True))
        context |= {"checklist": checklist.steps(), "stopped": stopped[:SHOWN]}
        context |= {"roles": user.held_roles, "has_letterhead": bool(settings.EXCHANGE_ADDRESS)}
    if user.has_role(*ENFORCERS):
        unfined = QuotingDay.breaches().filter(fine=None)
        context["breaches"] = unfined.select_related("registration", "excuse")[:5]
    if user.has_role(Role.ANALYST):
        context["suspicions"] = Alert.objects.filter(status__in=WAITING).order_by("-score")[:10]
    elif user.has_role(*ENFORCERS):
        context["suspicions"] = (
            Alert.objects.filter(status="referred").order_by("-score")[:10] or None
        )
    if user.has_role(Role.OPERATOR):
        buttons = admin.site.get_model_admin(Security).buttons(request, None)  # type: ignore[attr-defined]
        context["market_buttons"] = [
            (label, f"{address}?next=/admin/")
            for name in MARKET_WIDE
            for label, address in buttons
            if address.endswith(f"/{name}/")
        ]
        context["stuck_mail"] = mail.failing()
    return context


def _watched() -> QuerySet[MarketState]:
    """Pauses first, then restrictions, and then the largest auctions."""
    states = MarketState.objects.exclude(gathering=False, restricted_days=None, lower_band=None)
    pressing = (F(name).desc(nulls_last=True) for name in WATCHED)
    return states.exclude(status="closed").order_by(*pressing, "pk")[:12]


def _alerts(running: QuerySet[Deadline]) -> list[Deadline]:
    """For each case, the first of its short periods to end."""
    first: dict[int, Deadline] = {}
    for deadline in running.filter(due_at__lte=F("starts_at") + SHORT)[: 4 * SHOWN]:
        first.setdefault(deadline.case_id, deadline)
    return list(first.values())[:SHOWN]


def page(request: HttpRequest) -> HttpResponse:
    return render(request, "admin/index.html", context(request, {}))

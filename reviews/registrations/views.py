"""A market maker's own registrations and quoting record."""

from datetime import timedelta
from typing import Any

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.exceptions import ValidationError
from django.db.models import Prefetch
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from chxoffice.core import calendar, clock
from chxoffice.core.roles import FIRM
from chxoffice.members.access import member_of, user_of
from chxoffice.ui import backoffice
from chxoffice.ui.forms import Form, date_field
from chxoffice.ui.pages import paged
from matching.analysis.episode import Scene
from matching.analysis.quoting import DAY_MS
from reviews.cases.models import Deadline
from reviews.registrations import quoting, services
from reviews.registrations.models import Application, Registration

AROUND_A_GAP = timedelta(minutes=1)


def record_context(request: HttpRequest, registration: Registration) -> dict[str, Any]:
    """Today is measured only when asked for, because that replays it."""
    page = paged(request, registration.days.select_related("excuse"))
    today = clock.today()
    unmeasured = registration.measure_from is not None and registration.measure_from <= today
    so_far = quoting.measure([registration], today) if unmeasured and "today" in request.GET else []
    return {
        "registration": registration,
        "page": page,
        "days": so_far + page.rows,
        "unmeasured": unmeasured,
    }


@login_required
def registrations(request: HttpRequest) -> HttpResponse:
    user = user_of(request)
    own = Registration.objects.filter(member=member_of(request)).order_by("status", "security")
    pending = Application.objects.filter(member=member_of(request), closed_at=None).order_by("-pk")
    ours = Deadline.objects.filter(member=member_of(request), state=Deadline.State.OPEN)
    context = {
        "page": paged(request, own),
        "pending": pending.prefetch_related(Prefetch("deadlines", ours, "ours")),
        "barred": user.member and services.bar(user.member),
        "may_act": user.has_role(*FIRM),
    }
    return render(request, "registrations/list.html", context)


@login_required
def registration(request: HttpRequest, pk: int) -> HttpResponse:
    user = user_of(request)
    registration = get_object_or_404(Registration, pk=pk, member=member_of(request))
    form = Form(request)
    if form.submit(lambda: services.withdraw(user, registration)):
        messages.success(request, "The registration is withdrawn.")
        return redirect("registration", pk)
    warning = "To register again, you would have to apply again."
    context = {"form": form, "help": warning, "may_act": user.has_role(*FIRM)}
    return render(
        request, "registrations/one.html", record_context(request, registration) | context
    )


@login_required
def gap(request: HttpRequest, pk: int, day: str, start: int, end: int) -> HttpResponse:
    """To the market around a gap, whose ends are milliseconds of the day."""
    user = user_of(request)
    is_staffs = backoffice.may_see(user, Registration)
    whose = {} if is_staffs else {"member": member_of(request)}
    found = get_object_or_404(Registration, pk=pk, **whose)
    try:
        midnight = calendar.at(date_field().clean(day))
    except ValidationError:
        raise Http404("No such day.") from None
    if not start <= end <= DAY_MS:
        raise Http404("No such gap.")
    since, until = (midnight + timedelta(milliseconds=ms) for ms in (start, end))
    back = backoffice.address(found) if is_staffs else reverse("registration", args=[pk])
    period = max(midnight, since - AROUND_A_GAP), until + AROUND_A_GAP
    return redirect(Scene(found.security_id, *period, found.member_id, since, back).address(user))

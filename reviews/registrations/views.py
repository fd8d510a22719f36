"""A market maker's own registrations and quoting record."""

from typing import Any

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.db.models import Prefetch
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from chxoffice.core import clock
from chxoffice.core.roles import FIRM
from chxoffice.members.access import member_of, user_of
from chxoffice.ui.forms import Form
from chxoffice.ui.pages import paged
from reviews.cases.models import Deadline
from reviews.registrations import quoting, services
from reviews.registrations.models import Application, Registration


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

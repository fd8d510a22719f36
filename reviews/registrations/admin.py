from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.template.loader import render_to_string

from chxoffice.core.roles import Role
from chxoffice.ui.backoffice import ReadOnlyAdmin
from chxoffice.ui.forms import ReasonsForm
from chxoffice.ui.operations import operation
from chxoffice.ui.tags import pill
from reviews.cases.models import OVERSIGHT
from reviews.registrations import quoting
from reviews.registrations.models import QuotingDay, Registration
from reviews.registrations.views import record_context

WATCHERS = [*OVERSIGHT, Role.OFFICER]


@admin.register(Registration)
class RegistrationAdmin(ReadOnlyAdmin):
    section = "Market makers"
    roles = WATCHERS
    list_display = facts = ["member", "security", "standing", "dealer"]
    list_filter = ["status"]
    search_fields = ["member__code", "security__symbol"]
    panels = "registrations/record.html"

    def panel_context(self, request: HttpRequest, subject: Registration) -> dict[str, Any]:
        return record_context(request, subject)

    @admin.display(description="status")
    def standing(self, registration: Registration) -> str:
        return pill(registration.status)

    @admin.display(description="dealer, with exempt credit", boolean=True)
    def dealer(self, registration: Registration) -> bool:
        return registration.is_dealer


@admin.register(QuotingDay)
class QuotingAdmin(ReadOnlyAdmin):
    section = "Market makers"
    roles = WATCHERS
    list_display = ["day", "registration", "two_sided", "timeline", "verdict"]
    list_select_related = ["registration", "excuse"]
    list_filter = ["breach"]
    search_fields = ["registration__member__code", "registration__security__symbol"]
    facts = ["day", "registration", "two_sided", "verdict"]
    panels = "registrations/day_panels.html"

    @admin.display(description="two-sided")
    def two_sided(self, day: QuotingDay) -> str:
        return day.record.percent

    def timeline(self, day: QuotingDay) -> str:
        return render_to_string("registrations/strip.html", {"record": day.record})

    def verdict(self, day: QuotingDay) -> str:
        return pill(day.verdict)

    def panel_context(self, request: Any, subject: QuotingDay) -> dict[str, Any]:
        enforces = request.user.has_role(*quoting.EXCUSERS)
        return {"may_charge": enforces and subject.verdict == "breach"}

    @operation(
        "Excuse",
        ReasonsForm,
        roles=quoting.EXCUSERS,
        when=lambda _, day: day.verdict == "breach",
        why="The day is no breach, or is excused already.",
    )
    def excuse(self, request: Any, day: QuotingDay, reasons: str) -> None:
        """It can then not be fined or charged. The member is sent your reasons."""
        quoting.excuse(request.user, day, reasons=reasons)

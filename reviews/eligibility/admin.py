from typing import Any

from django.contrib import admin

from chxoffice.ui.backoffice import ReadOnlyAdmin
from chxoffice.ui.forms import ReasonsForm
from chxoffice.ui.operations import operation
from reviews.eligibility import forms, services
from reviews.eligibility.models import Change


@admin.register(Change)
class ChangeAdmin(ReadOnlyAdmin):
    section = "Specialists, options"
    list_display = ["security", "kind", "specialist", "market", "effective_on", "applied_at"]
    list_display += ["called_off_at"]
    list_select_related = ["security", "specialist"]
    facts = [*list_display, "reason"]

    @operation("Assign a specialist", forms.AssignmentForm, roles=services.SCHEDULERS, on_list=True)
    def assign(self, request: Any, **fields: Any) -> Change:
        """The security leaves the Electronic Book, and its market makers' registrations end."""
        return services.assign(request.user, **fields)

    @operation("End an assignment", forms.ChangeForm, roles=services.SCHEDULERS, on_list=True)
    def end(self, request: Any, **fields: Any) -> Change:
        """The security returns to the Electronic Book."""
        return services.end_assignment(request.user, **fields)

    @operation(
        "Call off",
        ReasonsForm,
        roles=services.SCHEDULERS,
        when=lambda user, change: not (change.applied_at or change.called_off_at),
        why="It has been made, or called off.",
    )
    def call_off(self, request: Any, change: Change, **fields: Any) -> None:
        services.call_off(request.user, change, **fields)

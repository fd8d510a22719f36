from typing import Any

from django.contrib import admin

from chxoffice.members.models import Member
from chxoffice.ui.forms import ReasonForm
from chxoffice.ui.operations import operation
from matching.controls import services
from matching.controls.models import Controls
from matching.securities.admin import EngineAdmin


@admin.register(Controls)
class ControlsAdmin(EngineAdmin):
    section = "Members"
    list_display = facts = ["code", *services.SETTINGS]
    list_filter = ["suspended", "blocked"]
    search_fields = ["code", "name"]

    @operation(
        "Suspend",
        ReasonForm,
        roles=services.SUSPENDERS,
        when=lambda _, m: not m.suspended,
        why="It is suspended already.",
    )
    def suspend(self, request: Any, member: Member, reason: str) -> None:
        """Its orders are cancelled, and new ones are refused."""
        services.set_suspended(request.user, member, suspended=True, reason=reason)

    @operation(
        "Reinstate",
        ReasonForm,
        roles=services.SUSPENDERS,
        when=lambda _, m: m.suspended,
        lifts="Member suspended",
        why="It is not suspended.",
    )
    def reinstate(self, request: Any, member: Member, reason: str) -> None:
        services.set_suspended(request.user, member, suspended=False, reason=reason)

    @operation(
        "Turn on its kill switch", when=lambda _, member: not member.blocked, why="It is on."
    )
    def kill_switch(self, request: Any, member: Member) -> None:
        """For a member that cannot reach its own."""
        services.set_kill_switch(request.user, member, on=True)

    @operation(
        "Release its kill switch",
        when=lambda _, member: member.blocked,
        lifts=services.PULLED,
        why="It is off.",
    )
    def release(self, request: Any, member: Member) -> None:
        services.set_kill_switch(request.user, member, on=False)

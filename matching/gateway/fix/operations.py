"""What operators, in the admin, and a firm's administrator, on its page, do with FIX sessions."""

from typing import Any

from django.conf import settings
from django.http import HttpRequest

from chxoffice.core.roles import Role
from chxoffice.members.models import User
from chxoffice.ui.forms import model_fields
from chxoffice.ui.operations import Operations, operation
from chxoffice.ui.pages import paged
from matching.gateway.fix import log, services
from matching.gateway.models import FixSession

Settings: Any = model_fields(FixSession, "user", "cancel_on_disconnect", "is_enabled")
Opening: Any = model_fields(FixSession, "comp_id", "user", "is_drop_copy", "cancel_on_disconnect")


def _offer_users(form: Any, member: str | None) -> None:
    users = User.objects.exclude(member=None)
    form.fields["user"].queryset = users.filter(member=member) if member else users
    form.fields["user"].help_text = "It logs on with a token of this user, and acts as that user."


class NewSessionForm(Opening):
    def prepare(self) -> None:
        _offer_users(self, None if self.actor.has_role(Role.OPERATOR) else self.actor.member_id)

    def clean_comp_id(self) -> str:
        return str(self.cleaned_data["comp_id"]).upper()


class SessionForm(Settings):
    def prepare(self) -> None:
        _offer_users(self, self.subject.member_id)


class Sessions(Operations):
    @operation("Add a FIX session", NewSessionForm, roles=services.MANAGERS, on_list=True)
    def add(self, request: Any, **fields: Any) -> FixSession:
        return services.add(request.user, **fields)

    @operation("Edit", SessionForm, roles=services.MANAGERS)
    def edit(self, request: Any, row: FixSession, **fields: Any) -> None:
        """Disabling it, or giving it another user, ends its connection."""
        services.change(request.user, row, **fields)

    @operation(
        "Disconnect",
        roles=services.MANAGERS,
        when=lambda user, row: row.status == "logged_on",
        why="It is not logged on.",
    )
    def disconnect(self, request: Any, row: FixSession) -> None:
        """It may log on again. If it cancels on disconnect, its orders are cancelled."""
        services.disconnect(request.user, row)

    @operation("Reset its numbers", roles=services.MANAGERS)
    def reset(self, request: Any, row: FixSession) -> None:
        """Both start again at 1, and its connection ends. What was sent can no longer be resent."""
        services.reset(request.user, row)


def page_context(request: HttpRequest, row: FixSession) -> dict[str, Any]:
    page = paged(request, lambda start, stop: log.latest(row, start, stop))
    return {"session": row, "page": page, "target": settings.FIX_COMP_ID}

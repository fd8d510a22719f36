from typing import Any

from django.contrib import admin
from django.http import HttpRequest

from chxoffice.core.roles import Role
from chxoffice.ui.backoffice import ReadOnlyAdmin
from chxoffice.ui.tags import pill
from matching.gateway.fix import operations
from matching.gateway.models import FixSession


@admin.register(FixSession)
class FixSessionAdmin(operations.Sessions, ReadOnlyAdmin):
    section, roles = "Members", [Role.OPERATOR]
    list_display = ["comp_id", "member", "user", "is_drop_copy", "state", "logged_on_at"]
    facts = ["member", "user", "is_drop_copy", "cancel_on_disconnect"]
    search_fields = ["comp_id", "member__code"]
    panels = "fix/session_panels.html"

    def state(self, row: FixSession) -> str:
        return pill(row.status)

    def panel_context(self, request: HttpRequest, subject: FixSession) -> dict[str, Any]:
        return operations.page_context(request, subject)

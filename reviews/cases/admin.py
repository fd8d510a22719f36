from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.utils.html import format_html

from chxoffice.core.roles import STAFF
from chxoffice.rulebook.tags import cite
from chxoffice.ui.backoffice import ReadOnlyAdmin
from chxoffice.ui.tags import pill
from reviews.cases.models import Deadline


@admin.register(Deadline)
class DeadlineAdmin(ReadOnlyAdmin):
    section = "Records"
    roles = STAFF
    list_display = facts = ["label", "about", "owed_by", "due_at", "status", "under"]
    list_filter = ["state"]
    ordering = ["-due_at"]

    def get_queryset(self, request: Any) -> QuerySet[Deadline]:
        return Deadline.seen_by(request.user)

    def about(self, deadline: Deadline) -> str:
        return format_html('<a href="{}">{}</a>', deadline.case.get_absolute_url(), deadline.case)

    def owed_by(self, deadline: Deadline) -> str:
        return deadline.member_id or deadline.get_role_display()

    def status(self, deadline: Deadline) -> str:
        return pill(deadline.state)

    @admin.display(description="rule")
    def under(self, deadline: Deadline) -> str:
        return cite(deadline.rule, deadline.case.opened_at)

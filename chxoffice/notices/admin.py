from django.contrib import admin

from chxoffice.core.roles import Role
from chxoffice.notices.models import Email
from chxoffice.ui.backoffice import LongListAdmin
from chxoffice.ui.tags import pill


@admin.register(Email)
class EmailAdmin(LongListAdmin):
    roles = [Role.OPERATOR, Role.SECRETARY]
    list_display = ["address", "notice", "status", "attempts"]
    search_fields = ["address"]
    facts = [*list_display, "next_attempt_at", "last_error"]

    def status(self, email: Email) -> str:
        return pill("pending" if email.next_attempt_at else "sent")

from django.contrib import admin

from chxoffice.core.models import AuditEntry
from chxoffice.ui.backoffice import LongListAdmin


@admin.register(AuditEntry)
class AuditAdmin(LongListAdmin):
    list_display = ["at", "who", "action", "subject"]
    list_select_related = ["actor"]
    search_fields = ["action", "subject", "actor__username"]
    facts = ["at", "who", "action", "subject", "details"]

    def who(self, entry: AuditEntry) -> str:
        return str(entry.actor or "The exchange")

    def details(self, entry: AuditEntry) -> str:
        return "\n".join(f"{name}: {value}" for name, value in entry.detail.items())

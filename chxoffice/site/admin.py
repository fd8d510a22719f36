from typing import Any

from django.apps import apps
from django.contrib import admin
from django.db.models import CharField, Model, Q, QuerySet
from django.db.models.functions import Cast
from django_filters import CharFilter

from chxoffice.core import audit
from chxoffice.core.models import AuditEntry
from chxoffice.members.filters import MemberCode
from chxoffice.members.models import Member, User
from chxoffice.site import founding, panels
from chxoffice.ui.backoffice import LongListAdmin
from chxoffice.ui.downloads import Table
from chxoffice.ui.filters import Period
from chxoffice.ui.tags import Named
from matching.files.reports import audit_table
from matching.securities.filters import Symbol
from matching.securities.lookup import stored
from matching.securities.models import Security
from reviews.cases.finding import about_security
from reviews.cases.models import Case
from reviews.eligibility.models import Change
from reviews.erroneous.models import Call
from reviews.registrations.models import QuotingDay, Registration

__all__ = ["founding", "panels"]  # importing them adds them


def _about(*subjects: QuerySet[Any]) -> Q:
    """A filter for the entries about any of these."""
    found = Q()
    for rows in subjects:
        models = Case.__subclasses__() if rows.model is Case else [rows.model]
        keys = rows.order_by().values(text=Cast("pk", CharField()))
        found |= Q(subject_type__in=[m._meta.label_lower for m in models], subject_id__in=keys)
    return found


class AuditFilter(Period):
    member = MemberCode(label="Member", method="of_member")
    symbol = Symbol(label="Symbol", method="in_security")
    status = CharFilter("action", "icontains", label="Action", max_length=100)

    def of_member(self, rows: QuerySet[AuditEntry], name: str, code: str) -> QuerySet[AuditEntry]:
        """What its users did, and what was done about it."""
        code = code.upper()
        about = _about(
            Member.objects.filter(pk=code),
            User.objects.filter(member=code),
            Case.objects.filter(parties=code),
            Registration.objects.filter(member=code),
            QuotingDay.objects.filter(registration__member=code),
            Call.objects.filter(member=code),
        )
        return rows.filter(about | Q(actor__in=User.objects.filter(member=code)))

    def in_security(self, rows: QuerySet[AuditEntry], name: str, text: str) -> QuerySet[AuditEntry]:
        symbol = stored(text)
        return rows.filter(
            _about(
                Security.objects.filter(pk=symbol),
                Case.objects.filter(about_security(symbol)),
                Registration.objects.filter(security=symbol),
                QuotingDay.objects.filter(registration__security=symbol),
                Change.objects.filter(security=symbol),
                Call.objects.filter(trade__security=symbol),
            )
        )


@admin.register(AuditEntry)
class AuditAdmin(LongListAdmin):
    list_display = ["at", "who", "action", "about"]
    list_select_related = ["actor"]
    filters = AuditFilter
    search_fields = ["action", "subject", "actor__username"]
    facts = [*list_display, "details"]

    def get_queryset(self, request: Any) -> QuerySet[AuditEntry]:
        return audit.seen_by(request.user)

    def export(self, rows: QuerySet[AuditEntry]) -> Table:
        return audit_table(rows)

    def who(self, entry: AuditEntry) -> object:
        return entry.actor or "The exchange"

    @admin.display(description="subject")
    def about(self, entry: AuditEntry) -> object:
        """By the name that it had then."""
        model: type[Model] = apps.get_model(entry.subject_type)
        return Named(model(pk=model._meta.pk.to_python(entry.subject_id)), entry.subject)

    def details(self, entry: AuditEntry) -> str:
        return "\n".join(f"{name}: {value}" for name, value in entry.detail.items())

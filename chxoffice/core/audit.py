"""The audit log. Each service writes its row in the transaction of the change itself."""

from typing import TYPE_CHECKING

from django.db.models import Model, QuerySet

from chxoffice.core import clock
from chxoffice.core.models import AuditEntry

if TYPE_CHECKING:
    from chxoffice.members.models import User


def record(actor: "User | None", action: str, subject: Model, /, **detail: object) -> None:
    """With no actor, the exchange acted by itself."""
    AuditEntry.objects.create(
        at=clock.now(),
        actor=actor,
        action=action,
        subject_type=_type(subject),
        subject_id=str(subject.pk),
        subject=str(subject),
        detail={name: _text(value) for name, value in detail.items()},
    )


def about(subject: Model) -> QuerySet[AuditEntry]:
    entries = AuditEntry.objects.filter(subject_type=_type(subject), subject_id=str(subject.pk))
    return entries.select_related("actor").order_by("-id")


def _type(subject: Model) -> str:
    return (subject._meta.concrete_model or subject)._meta.label_lower


def _text(value: object) -> str:
    if isinstance(value, list | tuple | QuerySet):
        return ", ".join(map(str, value))
    return "" if value is None else str(value)

"""The audit log. Each service writes its row in the transaction of the change itself.

Rows are numbered and chained by hash just after they commit. Doing it inside each transaction
would make every write of the back office wait for one lock, and invite deadlock.
"""

import hashlib
import json
from collections.abc import Iterator
from datetime import UTC
from typing import TYPE_CHECKING

from django.db import transaction
from django.db.models import Model, QuerySet

from chxoffice.core import bulk, clock
from chxoffice.core.models import AuditEntry, AuditHead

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
    transaction.on_commit(seal, robust=True)


def about(subject: Model) -> QuerySet[AuditEntry]:
    entries = AuditEntry.objects.filter(subject_type=_type(subject), subject_id=str(subject.pk))
    return entries.select_related("actor").order_by("-id")


def seal() -> None:
    """Chain the rows that are not yet chained. The sweep does it too, after a crash."""
    unsealed = AuditEntry.objects.filter(seq=None).order_by("pk")
    if not unsealed.exists():
        return
    with transaction.atomic():
        head, _ = AuditHead.objects.select_for_update().get_or_create(pk=1)
        for entry in unsealed:
            entry.seq = head.seq = head.seq + 1
            head.digest = _digest(head.digest, entry)
            sql = "UPDATE core_auditentry SET seq = %s, digest = %s WHERE id = %s"
            bulk.query(sql, [head.seq, head.digest, entry.pk])
        head.save()


def faults() -> Iterator[str]:
    """Each row that is altered or missing."""
    head = AuditHead.objects.first() or AuditHead()
    seq, previous = 0, ""
    for entry in AuditEntry.objects.exclude(seq=None).order_by("seq").iterator(2000):
        if entry.seq != seq + 1:
            yield f"Audit entry {seq + 1} is missing."
        elif entry.digest != _digest(previous, entry):
            yield f"Audit entry {entry.seq} has been altered."
        seq, previous = entry.seq or 0, entry.digest
    if (seq, previous) != (head.seq, head.digest):
        yield f"Audit entry {head.seq} is missing, or is not the last as it should be."


def _digest(previous: str, entry: AuditEntry) -> str:
    what = entry.action, entry.subject_type, entry.subject_id, entry.subject, entry.detail
    fields = previous, entry.seq, entry.at.astimezone(UTC).isoformat(), entry.actor_id, *what
    return hashlib.sha256(json.dumps(fields, sort_keys=True).encode()).hexdigest()


def _type(subject: Model) -> str:
    return (subject._meta.concrete_model or subject)._meta.label_lower


def _text(value: object) -> str:
    if isinstance(value, list | tuple | QuerySet):
        return ", ".join(map(str, value))
    return "" if value is None else str(value)

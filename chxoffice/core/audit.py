"""The audit log. Each service writes its row in the transaction of the change itself.

Rows are numbered and chained by hash just after they commit. Doing it inside each transaction
would make every write of the back office wait for one lock, and invite deadlock.
"""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC
from typing import Any, NamedTuple

from django.apps import apps
from django.db import transaction
from django.db.models import Manager, Model, QuerySet

from chxoffice.core import clock
from chxoffice.core.calendar import CHICAGO
from chxoffice.core.models import AuditEntry, AuditHead
from chxoffice.core.roles import Actor
from chxoffice.runtime import bulk

CHUNK = 1000

_watchers: ContextVar[list[AuditEntry] | None] = ContextVar("watchers", default=None)


class Change(NamedTuple):
    """A detail that an entry shows before and after."""

    before: object
    after: object

    def __str__(self) -> str:
        return " → ".join(_text(value) or "(none)" for value in self)


def record(actor: Actor | None, action: str, subject: Model, /, **detail: object) -> None:
    """With no actor, the exchange acted by itself."""
    record_all(actor, [(action, subject, detail)])


def record_all(
    actor: Actor | None, entries: Iterable[tuple[str, Model, Mapping[str, object]]]
) -> None:
    """Each is an action, its subject and its detail."""
    now = clock.now()
    rows = (
        AuditEntry(
            at=now,
            actor_id=actor.pk if actor else None,
            action=action,
            subject_type=_type(subject),
            subject_id=str(subject.pk),
            subject=str(subject),
            detail={name: _text(value) for name, value in detail.items()},
        )
        for action, subject, detail in entries
    )
    for chunk in bulk.chunks(rows, CHUNK):
        AuditEntry.objects.bulk_create(chunk)
        if (seen := _watchers.get()) is not None and len(seen) < CHUNK:
            seen += chunk
    transaction.on_commit(seal, robust=True)


@contextmanager
def watching() -> Iterator[list[AuditEntry]]:
    """The first entries that this thread writes meanwhile, so that a page can say what was done."""
    seen: list[AuditEntry] = []
    token = _watchers.set(seen)
    try:
        yield seen
    finally:
        _watchers.reset(token)


def assign(subject: Model, fields: Mapping[str, Any]) -> dict[str, Change]:
    """Set an object's fields, for its service to save. Returns what that changes."""
    changes = {}
    for name, value in fields.items():
        before = getattr(subject, name)
        if isinstance(before, Manager):
            before, value = sorted(before.all(), key=str), sorted(value, key=str)
            getattr(subject, name).set(value)
        else:
            setattr(subject, name, value)
        if before != value:
            changes[name] = Change(before, value)
    return changes


def seen_by(reader: Actor) -> QuerySet[AuditEntry]:
    """The log. Entries about a model that declares `audit_roles` are for those roles alone."""
    limits = {m._meta.label_lower: getattr(m, "audit_roles", ()) for m in apps.get_models()}
    hidden = [label for label, roles in limits.items() if roles and not reader.has_role(*roles)]
    return AuditEntry.objects.exclude(subject_type__in=hidden)


def about(subject: Model) -> QuerySet[AuditEntry]:
    entries = AuditEntry.objects.filter(subject_type=_type(subject), subject_id=str(subject.pk))
    return entries.select_related("actor").order_by("-id")


def latest(action: str, subject: Model | None = None) -> str:
    """The last entry for an action, in words that tell it from every other."""
    entries = AuditEntry.objects.order_by("-id") if subject is None else about(subject)
    if (entry := entries.filter(action=action).first()) is None:
        return ""
    why = [str(entry.detail[name]) for name in ("reason", "fall") if name in entry.detail]
    when = f"{entry.at.astimezone(CHICAGO):%Y-%m-%d %H:%M:%S}"
    return f"{action} at {when} ({', '.join([*why, f'audit entry {entry.pk}'])})"


def seal() -> None:
    """Chain the rows that are not yet chained. The sweep does it too, after a crash."""
    unsealed, last = AuditEntry.objects.filter(seq=None).order_by("pk"), 0
    while unsealed.filter(pk__gt=last).exists():
        with transaction.atomic():  # a chunk at a time: a long import holds nobody else up
            head, _ = AuditHead.objects.select_for_update().get_or_create(pk=1)
            entries = list(unsealed.filter(pk__gt=last)[:CHUNK])
            for entry in entries:
                entry.seq = head.seq = head.seq + 1
                entry.digest = head.digest = _digest(head.digest, entry)
                last = entry.pk
            bulk.update(entries, ["seq", "digest"])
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
    if isinstance(value, list | tuple | QuerySet) and not isinstance(value, Change):
        return ", ".join(map(str, value))
    return "" if value is None else str(value)

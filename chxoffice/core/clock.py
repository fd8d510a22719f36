"""The one clock: real time, or the sandbox's when the database is a sandbox."""

from datetime import UTC, date, datetime
from typing import Any

from django.utils import timezone

from chxoffice.core.calendar import CHICAGO
from chxoffice.core.models import SandboxClock
from chxoffice.runtime import bulk


def now() -> datetime:
    return answered(bulk.query(*asking()))


def asking() -> tuple[str, tuple[()]]:
    """For `bulk.queries`, where the time is to be read with something else."""
    return bulk.selecting(SandboxClock, bulk.Recurring("")), ()


def answered(rows: list[Any]) -> datetime:
    for sandbox in bulk.rows_of(SandboxClock, rows):
        return read(sandbox)
    return real_now()


def today() -> date:
    return date_of(now())


def date_of(moment: datetime) -> date:
    return moment.astimezone(CHICAGO).date()


def is_sandbox() -> bool:
    return SandboxClock.objects.exists()


def read(sandbox: SandboxClock) -> datetime:
    reading = sandbox.reading.astimezone(UTC)
    return reading + (real_now() - sandbox.running_since) if sandbox.running_since else reading


def real_now() -> datetime:
    """The machine's time: for what no rule depends on, such as when to retry mail."""
    return timezone.now()

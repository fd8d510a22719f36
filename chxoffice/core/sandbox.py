"""Making a database a sandbox, and moving its clock."""

from datetime import datetime

from django.core.exceptions import ValidationError
from django.db import transaction

from chxoffice.core import audit, clock
from chxoffice.core.calendar import CHICAGO, LAST_YEAR
from chxoffice.core.models import SandboxClock
from chxoffice.core.roles import Actor, Role, require


@transaction.atomic
def start(at: datetime, running: bool) -> None:
    sandbox = SandboxClock.objects.create(
        pk=1, reading=at, running_since=clock.real_now() if running else None
    )
    audit.record(None, "Sandbox started", sandbox)


@transaction.atomic
def move_clock(actor: Actor, now: datetime) -> None:
    require(actor, Role.OPERATOR)
    sandbox = SandboxClock.objects.select_for_update().get()
    before = clock.read(sandbox).astimezone(CHICAGO)
    if now < before:
        raise ValidationError({"now": f"The clock only moves forward from {before.isoformat()}."})
    if now.year >= LAST_YEAR:
        raise ValidationError({"now": f"The clock stops short of the year {LAST_YEAR}."})
    sandbox.reading = now
    sandbox.running_since = sandbox.running_since and clock.real_now()
    sandbox.save()
    audit.record(actor, "Clock moved", sandbox, before=before)

"""Running a what-if in the background. It reads the journal and writes only its own rows.

Its days are parts, which any number of processes take one at a time. So memory follows one day, and
a process that dies loses only its part.
"""

import logging
import zlib
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import Any

import msgspec
from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import DatabaseError, InterfaceError, transaction
from django.db.models import Exists, OuterRef, Q, QuerySet

from chxoffice.core import clock, closures
from chxoffice.core.roles import Role, require
from chxoffice.members.models import User
from chxoffice.runtime import jobs
from matching.analysis import whatif
from matching.engine import commands
from matching.journal import history
from matching.journal.models import Partition, Record
from reviews.cases import services as cases
from reviews.filings import findings, proposals
from reviews.filings.models import Filing, Part, WhatIf

logger = logging.getLogger(__name__)

MOST_DAYS = 20
STALE = timedelta(seconds=60)  # with no progress for so long, a run is started again
PROGRESS_EVERY = 5000
MOST_VALUES = 4


class Superseded(Exception):
    """Another attempt has taken the run over."""


def past_days() -> list[date]:
    """The closed trading days that the journal has, latest first."""
    closed = [
        history.last_closed_day(partition) or date.min for partition in Partition.objects.all()
    ]
    stamps = Record.objects.filter(type="day").exclude(at=None).values_list("at", flat=True)
    days, calendar = {clock.date_of(at) for at in stamps if at}, closures.calendar()
    return sorted(
        (d for d in days if d <= min(closed) and calendar.is_trading_day(d)), reverse=True
    )


@transaction.atomic
def ask(
    actor: User,
    filing: Filing,
    *,
    days: Sequence[str] = (),
    parameter: str = "",
    values: Sequence[Any] = (),
) -> WhatIf:
    """With a `parameter`, there is one for each of its `values`, and the first is returned."""
    require(actor, Role.COUNSEL)
    proposals_to_try = [
        proposals.all_changes(filing) | each for each in _variants(parameter, values)
    ]
    chosen = sorted(set(days))
    least = 0 if findings.bears_on_cases(filing, proposals_to_try[0]) else 1
    if not least <= len(chosen) <= MOST_DAYS or not set(chosen) <= set(map(str, past_days())):
        raise ValidationError({"days": f"Choose from {least} to {MOST_DAYS} past trading days."})
    total = sum(
        len(history.span(p, date.fromisoformat(d))) for d in chosen for p in Partition.ids()
    )
    first = None
    for changes in proposals_to_try:
        asked = {"filing": filing, "asked_by": actor, "days": chosen, "total": total}
        trial = WhatIf.objects.create(changes=changes, varied=parameter, first=first, **asked)
        first = first or trial
    assert first
    cases.note(filing, actor, f"What-if replay of {first.scope}")
    return first


def _variants(parameter: str, values: Sequence[Any]) -> list[dict[str, Any]]:
    if not (parameter or values):
        return [{}]
    if parameter not in proposals.TYPES:
        raise ValidationError({"parameter": "Name the parameter whose values are to be compared."})
    if not 0 < len(values) <= MOST_VALUES:
        raise ValidationError({"values": f"Give from 1 to {MOST_VALUES} values."})
    try:
        variants = [proposals.checked({parameter: value}) for value in values]
    except ValidationError as error:
        raise ValidationError({"values": error.messages}) from None
    if any(variants.count(each) > 1 for each in variants):
        raise ValidationError({"values": "Two of them are the same."})
    return variants


def start_waiting() -> None:
    """The sweep's job."""
    trials = _unfinished()
    if trials.exists() and (_unclaimed(trials).exists() or _between_parts(trials).exists()):
        jobs.start(run_waiting, settings.WHAT_IF_PROCESSES)


def run_waiting() -> None:
    """A long job: the oldest what-if's parts come first."""
    while _work(_unfinished()):
        pass


def run(pk: int, attempt: int) -> None:
    while _work(_unfinished().filter(pk=pk, attempt=attempt)):
        pass


def _unfinished() -> QuerySet[WhatIf]:
    return WhatIf.objects.filter(status__in=["queued", "running"]).order_by("pk")


def _unclaimed(trials: QuerySet[WhatIf]) -> QuerySet[Part]:
    """The parts that are new, or whose process has died."""
    stale = Q(heartbeat=None) | Q(heartbeat__lt=clock.real_now() - STALE)
    return Part.objects.filter(stale, sums__isnull=True, trial__in=trials)


def _between_parts(trials: QuerySet[WhatIf]) -> QuerySet[WhatIf]:
    """Those that are yet to be cut into parts, or to be summed up."""
    return trials.filter(~Exists(Part.objects.filter(trial=OuterRef("pk"), sums__isnull=True)))


def _work(trials: QuerySet[WhatIf]) -> bool:
    """Do the next thing. False: there is none."""
    part = None
    if not (trial := _between_parts(trials).first()):
        if not (part := _unclaimed(trials).first()):
            return False
        trial = part.trial
    row = _unfinished().filter(pk=trial.pk)
    try:
        if part:
            _replay(part)
        elif trial.days and not trial.parts.exists():
            parts = [
                Part(trial=trial, day=d, partition=p) for d in trial.days for p in Partition.ids()
            ]
            Part.objects.bulk_create(parts, ignore_conflicts=True)
            row.update(status="running")
        elif _between_parts(row).exists():  # unless another process has only just cut it up
            row.update(status="done", done=trial.total, report=findings.report(trial))
    except Superseded:
        pass
    except (DatabaseError, InterfaceError):
        raise  # the sweep starts it again
    except Exception as error:
        logger.exception("What-if replay %s failed", trial.pk)
        row.update(status="failed", error=str(error))
    return True


def _replay(part: Part) -> None:
    def beat(**fields: Any) -> None:
        """Each write is fenced on the attempt."""
        own = Part.objects.filter(pk=part.pk, attempt=part.attempt, sums__isnull=True)
        if not own.update(heartbeat=clock.real_now(), **fields):
            raise Superseded

    def counted(stream: Iterator[commands.Command]) -> Iterator[commands.Command]:
        for part.done, command in enumerate(stream, 1):
            if part.done % PROGRESS_EVERY == 0:
                beat(done=part.done)
            yield command

    beat(attempt=part.attempt + 1, done=0)
    part.attempt += 1
    comparison = whatif.Comparison(part.trial.changes)
    comparison.add(counted(history.export(part.partition, part.day)))
    changes = zlib.compress(msgspec.json.encode(comparison.changes))
    beat(done=part.done, sums=comparison.sums(), changed=len(comparison.changes), changes=changes)

"""Running a what-if replay in the background. It reads the journal and writes only its own row."""

import logging
import zlib
from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from django.core.exceptions import ValidationError
from django.db import DatabaseError, InterfaceError, transaction
from django.db.models import Q, QuerySet

from chxoffice.core import clock, closures
from chxoffice.core.roles import Role, require
from chxoffice.members.models import User
from chxoffice.rulebook import filed
from chxoffice.runtime import jobs
from chxoffice.tables import writing
from matching.analysis import whatif
from matching.engine import commands
from matching.journal import history
from matching.journal.models import Partition, Record
from reviews.cases import services as cases
from reviews.filings import proposals
from reviews.filings.models import Filing, WhatIf

logger = logging.getLogger(__name__)

MOST_DAYS = 20
STALE = timedelta(seconds=60)  # with no progress for so long, a run is started again
PROGRESS_EVERY = 5000
WORDS = "The engine runs on parameters, not on words."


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
def ask(actor: User, filing: Filing, *, days: Sequence[str]) -> WhatIf:
    require(actor, Role.COUNSEL)
    chosen = sorted(set(days))
    if not 0 < len(chosen) <= MOST_DAYS or not set(chosen) <= set(map(str, past_days())):
        raise ValidationError({"days": f"Choose from 1 to {MOST_DAYS} past trading days."})
    total = sum(
        len(history.span(p, date.fromisoformat(d))) for d in chosen for p in Partition.ids()
    )
    replay = WhatIf.objects.create(
        filing=filing,
        asked_by=actor,
        days=chosen,
        changes=proposals.all_changes(filing),
        total=total,
    )
    cases.note(filing, actor, f"What-if replay of {', '.join(chosen)}")
    return replay


def start_waiting() -> None:
    """The sweep's job."""
    if _waiting().exists():
        jobs.start(run_waiting)


def run_waiting() -> None:
    """A long job: one run at a time, oldest first."""
    while first := _waiting().values_list("pk", "attempt").first():
        pk, attempt = first
        claim = _waiting().filter(pk=pk, attempt=attempt)
        if claim.update(attempt=attempt + 1, heartbeat=clock.real_now()):
            run(pk, attempt + 1)


def _waiting() -> QuerySet[WhatIf]:
    """The runs that are new, or whose process has died."""
    stale = Q(heartbeat=None) | Q(heartbeat__lt=clock.real_now() - STALE)
    return WhatIf.objects.filter(stale, status__in=["queued", "running"]).order_by("pk")


def run(pk: int, attempt: int) -> None:
    row = WhatIf.objects.filter(pk=pk, attempt=attempt, status__in=["queued", "running"])
    if not (replay := row.first()):
        return
    done = 0

    def counted(stream: Iterator[commands.Command]) -> Iterator[commands.Command]:
        nonlocal done
        for command in stream:
            if done % PROGRESS_EVERY == 0:
                progress = {"done": min(done, replay.total), "heartbeat": clock.real_now()}
                if not row.update(status="running", **progress):
                    raise Superseded
            done += 1
            yield command

    rules = filed.rules().values()
    switched = {rule.citation for rule in rules if replay.changes.keys() & rule.switches}
    reworded = {
        f"The text of Rule {citation}": WORDS
        for citation in replay.filing.wording
        if citation not in switched
    }
    comparison = whatif.Comparison(replay.changes, reworded)
    try:
        for day in map(date.fromisoformat, replay.days):
            for partition in Partition.ids():
                comparison.add(counted(history.export(partition, day)))
    except Superseded:
        return
    except (DatabaseError, InterfaceError):
        raise  # the sweep starts it again
    except Exception as error:
        logger.exception("What-if replay %s failed", pk)
        row.update(status="failed", error=str(error))
        return
    fates = zlib.compress(b"".join(writing.csv(*comparison.fate_table())))
    row.update(status="done", done=replay.total, report=comparison.report(), fates=fates)

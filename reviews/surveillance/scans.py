"""Reading days of the journal for abuse: after each close, on demand, or to try a threshold."""

import logging
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import TypeVar

from django.core.exceptions import ValidationError
from django.db import DatabaseError, transaction
from django.db.models import Max
from msgspec.structs import replace

from chxoffice.core import audit, calendar, clock
from chxoffice.core.errors import Refused
from chxoffice.core.roles import Role, require
from chxoffice.members.models import User
from chxoffice.notices import services as notices
from chxoffice.rulebook import filed, versions
from chxoffice.runtime import jobs
from chxoffice.tables.account import counted
from chxoffice.ui.backoffice import address
from matching.analysis.surveillance import READERS, thresholds
from matching.analysis.surveillance.reader import Finding
from matching.analysis.surveillance.thresholds import Thresholds
from matching.analysis.surveillance.watch import Watch
from matching.engine import parameters, wire
from matching.journal import history
from matching.journal.models import Partition
from matching.trading.models import Order
from reviews.surveillance import alerts
from reviews.surveillance.models import WATCHERS, Alert, Scan, Trial

logger = logging.getLogger(__name__)

J = TypeVar("J", Scan, Trial)

LOOK_BACK = timedelta(days=7)  # for an exchange's first scans. Staff may ask for any earlier day
LONGEST_TRIAL = timedelta(days=31)
MOST_WAITING = 20


@transaction.atomic
def ask(actor: User, *, day: date | None = None) -> Scan:
    """Today so far, or an earlier day again."""
    require(actor, *WATCHERS)
    day = day or clock.today()
    if day > clock.today():
        raise ValidationError({"day": "That day has yet to come."})
    if not _has_orders(day):
        raise ValidationError({"day": f"No order came on {day}."})
    return _queue(actor, Scan(day=day), "Scan asked for")


@transaction.atomic
def try_threshold(
    actor: User, *, threshold: str, value: int, first_day: date, last_day: date
) -> Trial:
    require(actor, *WATCHERS)
    try:
        parameters.checked({threshold: value}, thresholds.TYPES)
    except wire.Malformed as error:
        raise ValidationError({"value": f"{error.problem}."}) from None
    if not first_day <= last_day <= clock.today():
        raise ValidationError({"last_day": "Give a day from the first day to today."})
    if last_day - first_day >= LONGEST_TRIAL:
        raise ValidationError({"last_day": f"A trial covers at most {LONGEST_TRIAL.days} days."})
    trial = Trial(threshold=threshold, value=value, first_day=first_day, last_day=last_day)
    if not any(map(_has_orders, _days(trial))):
        raise ValidationError({"first_day": "No order came on those days."})
    return _queue(actor, trial, "Threshold tried")


def _queue(actor: User, job: J, action: str) -> J:
    if type(job).objects.filter(done_at=None).exclude(asked_by=None).count() >= MOST_WAITING:
        raise Refused(
            "too_many", alerts.RULE, f"{MOST_WAITING} are waiting. Let them finish first."
        )
    job.asked_by, job.asked_at = actor, clock.now()
    job.save()
    audit.record(actor, action, job)
    return job


def start_waiting() -> None:
    """The sweep's job. A day with no order needs no process."""
    if closed := last_closed_day():
        last = Scan.objects.filter(asked_by=None).aggregate(last=Max("day"))["last"]
        day, now = last or closed - LOOK_BACK, clock.now()
        while day < closed:
            days = filter(None, (history.next_day(each, day) for each in Partition.ids()))
            day = min([closed, *days])
            done_at = None if _has_orders(day) else now
            Scan.objects.bulk_create(
                [Scan(day=day, asked_at=now, done_at=done_at)], ignore_conflicts=True
            )
    if Scan.objects.filter(done_at=None).exists():
        jobs.start(run_scans)
    if Trial.objects.filter(done_at=None).exists():
        jobs.start(run_trials)


def last_closed_day() -> date | None:
    """In every partition that has begun."""
    return min(filter(None, map(history.last_closed_day, Partition.objects.all())), default=None)


def _has_orders(day: date) -> bool:
    starts, ends = calendar.span(day)
    return Order.objects.filter(entered_at__gte=starts, entered_at__lt=ends).exists()


def _days(trial: Trial) -> Iterator[date]:
    count = (trial.last_day - trial.first_day).days + 1
    return (trial.first_day + timedelta(days=number) for number in range(count))


def run_scans() -> None:
    """A long job. Whichever process finishes a scan first stores it."""
    while scan := Scan.objects.filter(done_at=None).order_by("pk").first():
        final = scan.day <= (last_closed_day() or date.min)
        try:
            (found,) = read(scan.day, _in_force(scan.day), [_limits(scan.day)], final)
        except DatabaseError:
            raise
        except Exception as error:  # or one bad day would hold up all the rest
            _fail(scan, error)
            continue
        with transaction.atomic():
            # Scans of one day take turns, so that no alert is raised twice.
            of_day = Scan.objects.select_for_update().filter(day=scan.day).order_by("pk")
            if any(each == scan and not each.done_at for each in of_day):
                fresh = alerts.take_in(scan.day, found, final)
                scan.raised, scan.done_at = len(fresh), clock.now()
                scan.save()
                if fresh:
                    _announce(scan, fresh)


def _announce(scan: Scan, fresh: list[Alert]) -> None:
    first = max(fresh, key=lambda alert: alert.score)
    for analyst in notices.holders(Role.ANALYST):
        subject = f"{counted(len(fresh), 'new alert')} for {scan.day}"
        notices.post(analyst, subject, f"The first in rank is {first}.", address(Alert))


def run_trials() -> None:
    while trial := Trial.objects.filter(done_at=None).order_by("pk").first():
        rule = filed.owners()[trial.threshold]
        kinds, rows = [kind for kind, reader in READERS.items() if reader.rule == rule], []
        try:
            for day in filter(_has_orders, _days(trial)):
                limits = _limits(day)
                both = [limits, replace(limits, **{trial.threshold: trial.value})]
                rows += _compare(*read(day, kinds, both, day <= (last_closed_day() or date.min)))
        except DatabaseError:
            raise
        except Exception as error:  # or one bad day would hold up all the rest
            _fail(trial, error)
            continue
        Trial.objects.filter(pk=trial.pk, done_at=None).update(rows=rows, done_at=clock.now())


def _compare(before: list[Finding], after: list[Finding]) -> list[dict[str, str]]:
    was, now = ({(f.member, f.symbol): f for f in each} for each in (before, after))
    return [
        {name: str(getattr(found, name)) for name in ("day", "kind", "member", "symbol", "why")}
        | {"change": "lost" if key not in now else "kept" if key in was else "gained"}
        for key, found in (was | now).items()
    ]


def _fail(job: Scan | Trial, error: Exception) -> None:
    logger.error("%s failed", job, exc_info=error)
    job.error, job.done_at = str(error) or type(error).__name__, clock.now()
    job.save()
    for person in [job.asked_by] if job.asked_by else notices.holders(Role.ANALYST):
        notices.post(person, f"{job} failed", job.error, address(job))


def _limits(day: date) -> Thresholds:
    return Thresholds.read(versions.parameters(day))


def _in_force(day: date) -> list[str]:
    return [kind for kind, reader in READERS.items() if not versions.is_repealed(reader.rule, day)]


def read(
    day: date, kinds: Sequence[str], limits: Sequence[Thresholds], final: bool
) -> list[list[Finding]]:
    """What each set of thresholds finds, in one pass over the day."""
    found: list[list[Finding]] = [[] for _ in limits]
    for partition in Partition.ids():
        if not (numbers := history.span(partition, day)):
            continue
        exchange = history.restore(partition, numbers[0])
        session = exchange.session
        watches = [Watch(session, [READERS[k](session, each) for k in kinds]) for each in limits]
        for record in history.records(partition, numbers[0], numbers[-1]):
            exchange.apply(command := record.command())
            for watch in watches:
                watch.read(command)
        for findings, watch in zip(found, watches, strict=True):
            findings += watch.findings(final)
    return found

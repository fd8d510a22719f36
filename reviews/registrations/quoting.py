"""Rule 6(b), measured for each registration once its day has closed."""

from collections.abc import Sequence
from datetime import date, timedelta

from django.db import transaction
from django.db.models import QuerySet

from chxoffice.core import audit, clock
from chxoffice.core.errors import Refused
from chxoffice.core.roles import Role, require
from chxoffice.members.models import User
from chxoffice.notices import services as notices
from chxoffice.rulebook import versions
from chxoffice.runtime import jobs, schedule
from matching.analysis import quoting
from matching.journal import history
from matching.journal.models import Partition
from reviews.cases import services as cases
from reviews.cases.periods import Periods
from reviews.registrations.models import HELD, Excuse, QuotingDay, Registration

RULE = "XXA 6(b)"
EXCUSERS = (Role.SECRETARY, Role.COUNSEL, Role.OFFICER)
FINED = ("imposed", "contested", "upheld", "final")


def measure(registrations: Sequence[Registration], day: date) -> list[QuotingDay]:
    """Unsaved rows, for those that owed any time. They must share a partition."""
    if versions.is_repealed(RULE, day):
        return []
    pairs = [(r.member_id, r.security_id) for r in registrations]
    measured = quoting.measure(registrations[0].security.partition_id, day, pairs, clock.now())
    rules, days = Periods.on(day), []
    for registration, pair in zip(registrations, pairs, strict=True):
        standings = list(registration.standings.all())
        starts = [quoting.of_day(standing.at, day) for standing in standings]
        periods = zip(standings, starts, [*starts[1:], quoting.DAY_MS], strict=True)
        # The duty starts on the day after an approval, so that there is time to begin quoting.
        owed = measured[pair].within(
            [(a, b) for s, a, b in periods if s.status == "active" and clock.date_of(s.at) < day]
        )
        if owed.spans:
            breach = owed.falls_short(rules.quoting_grace_seconds, rules.quoting_minimum_percent)
            days.append(
                QuotingDay(registration=registration, day=day, spans=owed.spans, breach=breach)
            )
    return days


@transaction.atomic
def excuse(actor: User, day: QuotingDay, *, reasons: str) -> Excuse:
    """The day stays on the record as it was measured, and no longer counts against the member."""
    require(actor, *EXCUSERS)
    member = cases.lock_member(day.registration.member_id)
    if not QuotingDay.breaches().filter(pk=day.pk).exists():
        raise Refused("no_breach", RULE, "That day is no breach, or is already excused.")
    if QuotingDay.objects.filter(pk=day.pk, fine__status__in=FINED).exists():
        raise Refused("already_fined", RULE, "That breach has been fined, and the fine stands.")
    excused = Excuse.objects.create(day=day, by=actor, at=clock.now(), reasons=reasons)
    audit.record(actor, "Breach excused", day, reasons=reasons)
    for case in day.registration.proceedings.filter(closed_at=None):
        cases.note(case, actor, f"The breach of {day.day} is excused\n{reasons}", RULE)
    link = f"/market-making/{day.registration_id}/"
    notices.post(member, f"A breach is excused: {day}", f"{reasons} (Rule {RULE})", link)
    return excused


def start_measuring() -> None:
    """The sweep's job. Whoever moves the sandbox's clock waits for the result."""
    if schedule.awaited.get():
        measure_closed_days()
    elif any(_unmeasured(partition).exists() for partition in Partition.objects.all()):
        jobs.start(measure_closed_days)


def _unmeasured(partition: Partition) -> QuerySet[Registration]:
    last = history.last_closed_day(partition) or date.min
    return Registration.objects.filter(security__partition=partition, measure_from__lte=last)


def measure_closed_days() -> None:
    """A long job: it lives each day again."""
    for partition in Partition.objects.all():
        last, behind = history.last_closed_day(partition), _unmeasured(partition)
        while earliest := behind.order_by("measure_from").first():
            day = earliest.measure_from
            assert day and last
            group = behind.filter(measure_from=day).select_related("security")
            if not (registrations := list(group.prefetch_related("standings"))):
                continue  # another sweep has just done them
            days = measure(registrations, day)
            following = history.next_day(partition.pk, day) or last + timedelta(days=1)
            with transaction.atomic():
                QuotingDay.objects.bulk_create(days, ignore_conflicts=True)
                for registration in registrations:
                    ended = clock.date_of(list(registration.standings.all())[-1].at) <= day
                    done = ended and registration.status not in HELD
                    group.filter(pk=registration.pk).update(
                        measure_from=None if done else following
                    )

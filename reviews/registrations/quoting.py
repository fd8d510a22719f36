"""Rule 6(b), measured for each registration once its day has closed."""

from collections.abc import Sequence
from datetime import date, timedelta

from django.db import transaction

from chxoffice.core import clock
from matching.journal import history, quoting
from matching.journal.models import Partition
from reviews.cases.periods import Periods
from reviews.registrations.models import HELD, QuotingDay, Registration


def measure(registrations: Sequence[Registration], day: date) -> list[QuotingDay]:
    """Unsaved rows, for those that owed any time. They must share a partition."""
    pairs = [(r.member_id, r.security_id) for r in registrations]
    measured = quoting.measure(registrations[0].security.partition_id, day, pairs, clock.now())
    grace = 1000 * Periods.on(day).quoting_grace_seconds
    days = []
    for registration, pair in zip(registrations, pairs, strict=True):
        standings = list(registration.standings.all())
        starts = [quoting.of_day(standing.at, day) for standing in standings]
        periods = zip(standings, starts, [*starts[1:], quoting.DAY_MS], strict=True)
        owed = measured[pair].within([(a, b) for s, a, b in periods if s.status == "active"])
        if owed.spans:
            breach = owed.longest_gap > grace
            days.append(
                QuotingDay(registration=registration, day=day, spans=owed.spans, breach=breach)
            )
    return days


def measure_closed_days() -> None:
    """The sweep's job."""
    for partition in Partition.objects.all():
        last = history.last_closed_day(partition)
        behind = Registration.objects.filter(
            security__partition=partition, measure_from__lte=last or date.min
        )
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

"""Members' past requests and appeals, judged again under other periods.

Each kind of case says here which acts it has, and how their deadlines follow from the rules.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from datetime import date, datetime
from functools import cache, partial
from typing import Any, NamedTuple

from django.db.models import Q

from chxoffice.core import clock
from chxoffice.rulebook import versions
from matching.engine import wire
from reviews.cases import deadlines
from reviews.cases.models import Deadline
from reviews.cases.periods import Periods


class Act(NamedTuple):
    case: int
    what: str
    member: str
    at: datetime
    was_due: datetime
    day: date  # whose rules it came under
    due: Callable[[Periods], datetime]


Reader = Callable[[], Iterable[Act]]
READERS: dict[Reader, Collection[str]] = {}  # with the parameters that each one's acts depend on


def acts(*parameters: str) -> Callable[[Reader], Reader]:
    def register(reader: Reader) -> Reader:
        READERS[reader] = parameters
        return reader

    return register


def of_deadlines(
    kind: str, due: Callable[[Deadline, Periods], datetime], *only: Q
) -> Iterator[Act]:
    used = Deadline.objects.filter(*only, kind=kind).exclude(used_at=None).select_related("case")
    for row in used.iterator():
        assert row.used_at and row.member_id
        day = clock.date_of(row.case.opened_at)
        yield Act(
            row.case_id, row.label, row.member_id, row.used_at, row.due_at, day, partial(due, row)
        )


def in_business_days(kind: str, parameter: str, *only: Q) -> None:
    """Declare a kind of deadline that is so many business days long."""

    def due(deadline: Deadline, rules: Periods) -> datetime:
        return deadlines.due(deadline.starts_at, business_days=getattr(rules, parameter))

    acts(parameter)(partial(of_deadlines, kind, due, *only))


def parameters() -> set[str]:
    return {name for names in READERS.values() for name in names}


def retry(changes: Mapping[str, Any]) -> Iterator[tuple[Act, datetime, Collection[str]]]:
    """Each act that these parameters bear on, when it would have been due, and which they are."""
    proposed = cache(lambda day: wire.convert(versions.parameters(day) | {**changes}, Periods))
    actual = cache(Periods.on)
    for reader, names in READERS.items():
        for act in reader() if changes.keys() & {*names} else ():
            due = act.due(proposed(act.day))
            # A deadline that a closure or a correction moved stays so, unless its period changes.
            yield act, act.was_due if due == act.due(actual(act.day)) else due, names

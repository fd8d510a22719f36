"""Deadlines are rows, swept by state.

Whether an act is in time is decided by the clock, never by whether the sweep has run.
"""

from collections.abc import Callable, Iterable
from datetime import datetime, time, timedelta
from typing import Any

from django.db import transaction
from django.db.models import Q
from django.dispatch import receiver

from chxoffice.core import calendar, clock, closures
from chxoffice.core.errors import Refused
from chxoffice.core.roles import Role
from chxoffice.members.models import Member, User
from chxoffice.notices import services as notices
from reviews.cases import services
from reviews.cases.models import Case, Deadline

END_OF_DAY = time(23, 59, 59)
State = Deadline.State

# By kind of deadline: what happens to the case when it lapses, and who else is to be reminded.
ON_LAPSE: dict[str, Callable[[Any], None]] = {}
REMINDS: dict[str, Callable[[Case], Iterable[User]]] = {}
# For a member's duty that is pressed until it is done: the business days between its reminders.
PRESSED: dict[str, Callable[[Case], int]] = {}


def start(
    case: Case,
    kind: str,
    label: str,
    rule: str,
    owed_by: Member | Role,
    *,
    minutes: int | None = None,
    business_days: int | None = None,
    time_of_day: time = END_OF_DAY,
    due_at: datetime | None = None,
    since: datetime | None = None,
    lapses: bool | None = None,
) -> Deadline:
    """Give minutes, business days or a fixed time. Unless told, only a member's deadline lapses."""
    deadline = Deadline(
        case=case, kind=kind, label=label, rule=rule, starts_at=since or clock.now()
    )
    if isinstance(owed_by, Member):
        deadline.member = owed_by
    else:
        deadline.role = owed_by
    deadline.lapses = isinstance(owed_by, Member) if lapses is None else lapses
    if business_days is not None:
        deadline.business_days, deadline.time_of_day = business_days, time_of_day
    counted = due(deadline.starts_at, minutes or 0, business_days, time_of_day)
    reschedule(deadline, due_at if due_at and business_days is None else counted)
    return deadline


def reschedule(deadline: Deadline, due_at: datetime) -> None:
    warning = (due_at - deadline.starts_at) * deadline.case.rules.reminder_percent // 100
    deadline.due_at, deadline.remind_at, deadline.state = due_at, due_at - warning, State.OPEN
    deadline.save()


def latest(case: Case, kind: str, member: str | None = None) -> Deadline | None:
    rows = case.deadlines.filter(kind=kind, **({"member": member} if member else {}))
    return rows.order_by("pk").last()


def is_late(due_at: datetime, at: datetime | None = None) -> bool:
    """Deadlines are kept to the second, and an act in that second is in time."""
    return (at or clock.now()).replace(microsecond=0) > due_at


def is_running(case: Case, kind: str, member: str | None = None) -> bool:
    deadline = latest(case, kind, member)
    return bool(deadline and deadline.state == State.OPEN and not is_late(deadline.due_at))


def too_late(what: str, rule: str, due_at: datetime) -> Refused:
    return Refused("too_late", rule, f"{what} was due by {services.spoken(due_at)}.")


def check(case: Case, kind: str, member: str | None = None, at: datetime | None = None) -> None:
    deadline = latest(case, kind, member)
    if deadline and is_late(deadline.due_at, at):
        raise too_late(deadline.label, deadline.rule, deadline.due_at)


def meet(case: Case, kind: str, member: str | None = None) -> None:
    rows = case.deadlines.filter(kind=kind, **({"member": member} if member else {}))
    rows.filter(state=State.OPEN).update(state=State.MET)


def use(case: Case, kind: str, member: str | None = None, at: datetime | None = None) -> None:
    """The member has done what its latest deadline of this kind allows."""
    if deadline := latest(case, kind, member):
        deadline.state, deadline.used_at = State.MET, at or clock.now()
        deadline.save()


def sweep() -> None:
    now = clock.now().replace(microsecond=0)
    ready = Q(lapses=True, due_at__lt=now) | Q(remind_at__lte=now)
    waiting = Deadline.objects.filter(ready, state=State.OPEN)
    for found in waiting.select_related("case").order_by("due_at"):
        with transaction.atomic():
            case = services.lock(found.case).specific
            if deadline := waiting.filter(
                pk=found.pk
            ).first():  # unless another sweep has seen to it
                _handle(case, deadline, now)


def _handle(case: Case, deadline: Deadline, now: datetime) -> None:
    late = is_late(deadline.due_at, now)
    deadline.remind_at = None
    if deadline.kind in PRESSED:
        again = due(now, business_days=PRESSED[deadline.kind](case))
        deadline.remind_at = (again if late else deadline.due_at) + timedelta(seconds=1)
    deadline.state = State.LAPSED if late and deadline.lapses else State.OPEN
    deadline.save()
    if deadline.state == State.LAPSED:
        text = f"Time ran out: {deadline.label[0].lower()}{deadline.label[1:]}"
        services.note(case, None, text, deadline.rule, member=deadline.member_id)
        if deadline.kind in ON_LAPSE:
            ON_LAPSE[deadline.kind](case)
        return
    people: Iterable[Member | User]
    if deadline.kind in REMINDS:
        people = REMINDS[deadline.kind](case)
    else:
        people = [deadline.member] if deadline.member else notices.holders(Role(deadline.role))
    body = f"{deadline.label}: due by {services.spoken(deadline.due_at)} (Rule {deadline.rule})."
    people = people if deadline.member else services.with_owner(case, people)
    if late and deadline.kind in PRESSED:
        people = services.with_owner(case, [*people, *notices.holders(Role.SECRETARY)])
    services.tell(case, people, "overdue" if late else "a reminder", body)


def due(
    since: datetime,
    minutes: int = 0,
    business_days: int | None = None,
    time_of_day: time = END_OF_DAY,
) -> datetime:
    if business_days is None:
        return since + timedelta(minutes=minutes)
    last = closures.calendar().add_trading_days(clock.date_of(since), business_days)
    return calendar.at(last, time_of_day)


@receiver(closures.changed)
def follow_calendar(reopened: Any = None, **_: Any) -> None:
    """A day that staff close is no business day, even for a period that has begun.

    When they reopen it, the Exchange's own periods shorten again. A member keeps what it was told.
    """
    days = closures.calendar()
    running = Deadline.objects.filter(state=State.OPEN).exclude(business_days=None)
    for found in running.select_related("case").order_by("case"):
        case = services.lock(found.case).specific
        if not (deadline := running.filter(pk=found.pk).first()):  # it has just been met
            continue
        hour = deadline.time_of_day or END_OF_DAY
        was, counted = deadline.due_at, due(deadline.starts_at, 0, deadline.business_days, hour)
        due_at, last_day = counted, clock.date_of(was)
        if deadline.member and counted < was:
            open_day = days.next_trading_day(last_day - timedelta(days=1))
            due_at = calendar.at(open_day, hour)
        when = services.spoken(due_at)
        if due_at != was:
            reschedule(deadline, due_at)
            cause = "after a closure" if due_at > was else f"as {reopened} is a business day again"
            subject, text = "a deadline has moved", f"is now due by {when}, {cause}"
        elif reopened and counted < was and clock.date_of(deadline.starts_at) < reopened < last_day:
            subject, text = (
                "a deadline stands",
                f"is still due by {when}, though {reopened} is open",
            )
        else:
            continue
        text = f"{deadline.label} {text}"
        services.note(case, None, text, deadline.rule, member=deadline.member_id)
        if deadline.member:
            services.tell(case, [deadline.member], subject, f"{text}.")
        elif due_at < was:
            ask = REMINDS.get(deadline.kind)
            people = ask(case) if ask else notices.holders(Role(deadline.role))
            services.tell(case, people, subject, f"{text}.")

"""The answer and the hearing of any proceeding; and those about a registration (Rule 6(d))."""

from collections.abc import Sequence
from datetime import datetime, time
from typing import Any

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.dispatch import receiver

from chxoffice.core import calendar, clock, closures
from chxoffice.core.errors import Refused
from chxoffice.core.roles import Role, require
from chxoffice.members.models import Member, User
from chxoffice.rulebook import services as rulebook
from chxoffice.tables import writing
from reviews.cases import deadlines, papers, timeliness
from reviews.cases import services as cases
from reviews.cases.models import Case
from reviews.committees import ballots
from reviews.committees.models import Committee, Seat
from reviews.discipline import exhibits
from reviews.discipline.models import CHARGE_RULE, ENFORCERS, Hearing, Proceeding
from reviews.registrations import services as registrations
from reviews.registrations.models import HELD, QuotingDay, Registration

RULE = "XVII"
Status = Registration.Status


@transaction.atomic
def charge(
    actor: User, *, registration: Registration, grounds: str, breach: QuotingDay | None = None
) -> Proceeding:
    require(actor, *ENFORCERS)
    rulebook.require_in_force("XXA 6(d)")
    if breach and breach.registration != registration:
        raise ValidationError({"breach": "That day is of another registration."})
    case = _begin(registration, HELD, f"Proceeding against {registration}", grounds, "notice")
    cases.note(case, actor, f"Notice of the charge\n{grounds}", "XXA 6(d)")
    if breach:
        require_breach(breach, "XXA 6(d)")
        attach_evidence(case, breach)
    give_notice(case, "Your registration may be suspended or terminated.")
    return case


def give_notice(case: Proceeding, warning: str) -> None:
    member, days = case.member, case.rules.answer_days
    due = deadlines.start(case, "answer", "The answer", RULE, member, business_days=days).due_at
    body = f"{case.title}\n\n{case.grounds}\n\n{warning} Answer by {cases.spoken(due)}."
    cases.tell_parties(case, "notice of a proceeding", body)


@transaction.atomic
def seek_reinstatement(actor: User, *, registration: Registration, grounds: str) -> Proceeding:
    """The member's own request stands as its answer."""
    if cases.own_firm(actor) != registration.member_id:
        raise PermissionDenied("This registration is another member's.")
    title = f"Reinstatement of {registration}"
    case = _begin(registration, [Status.SUSPENDED], title, grounds, "answered", reinstatement=True)
    cases.note(case, actor, f"Reinstatement requested\n{grounds}", RULE)
    _await_hearing(case)
    return case


def _begin(
    registration: Registration,
    allowed: Sequence[str],
    title: str,
    grounds: str,
    status: str,
    **more: bool,
) -> Proceeding:
    cases.lock_member(registration.member_id)
    registration.refresh_from_db()
    if registration.status not in allowed:
        raise Refused("wrong_stage", "XXA 6(d)", f"The registration is {registration.status}.")
    if registration.proceedings.filter(closed_at=None).exists():
        raise Refused("proceeding_open", RULE, "A proceeding about it is already open.")
    case = Proceeding(registration=registration, grounds=grounds, **more)
    return cases.begin(case, title, [registration.member_id], status)


def require_breach(day: QuotingDay, rule: str) -> None:
    if not QuotingDay.breaches().filter(pk=day.pk).exists():
        raise Refused("no_breach", rule, "That day is no breach, or has been excused.")


def attach_evidence(case: Case, breach: QuotingDay) -> None:
    record = breach.record
    rows = [
        (*span.times, span.seconds, "two-sided" if span.quoted else "gap") for span in record.spans
    ]
    data = b"".join(writing.csv(["from", "to", "seconds", "market"], rows))
    description = f"{breach}: two-sided for {record.percent} of the time, from the journal"
    papers.store(case, f"quoting-{breach.day}.csv", data, description, member=None, shared=True)


@transaction.atomic
def answer(actor: User, case: Proceeding, *, answer: str) -> None:
    case = cases.lock(case)
    cases.own_firm(actor, case)
    deadlines.check(case, "answer")
    cases.expect(case, RULE, "notice")
    deadlines.use(case, "answer")
    case.answer = answer
    cases.note(case, actor, f"Answer filed\n{answer}", RULE)
    _await_hearing(case, "answered")


def _await_hearing(case: Proceeding, status: str = "answered") -> None:
    cases.move(case, status)
    label, days = "Setting the hearing", case.rules.ballot_days
    deadlines.start(case, "hearing", label, RULE, Role.SECRETARY, business_days=days)
    cases.tell_staff(case, Role.SECRETARY, "a hearing is to be set")


timeliness.in_business_days("answer", "answer_days")
deadlines.ON_LAPSE["answer"] = lambda case: _await_hearing(case, "unanswered")


@transaction.atomic
def set_hearing(
    actor: User,
    case: Proceeding,
    *,
    at: datetime,
    place: str | None = None,
    attendees: str | None = None,
) -> None:
    """What is not given stays as it was last set. Only a new time is owed the period of notice."""
    require(actor, Role.SECRETARY)
    case = cases.lock(case)
    cases.expect(case, RULE, "answered", "unanswered", "hearing_set")
    last = Hearing.last_of(case)
    names = (last.attendees if attendees is None else attendees).splitlines()
    hearing = Hearing(
        case=case,
        at=at,
        place=" ".join((last.place if place is None else place).split()),
        attendees="\n".join(filter(None, map(str.strip, names))),
    )
    hearing.full_clean()
    if at != case.hearing_at:
        _appoint(case, at)
    elif hearing.particulars == last.particulars:
        return
    hearing.save()
    text = f"The hearing is set for {cases.spoken(at)}"
    cases.note(case, actor, "\n".join([text, *hearing.particulars]), RULE)
    told: list[Member | User] = [*case.parties.all(), *_hearers(case, at)]
    cases.tell(case, told, "a hearing", "\n".join([f"{text}.", *hearing.particulars]))


def _hearers(case: Proceeding, at: datetime) -> list[User]:
    """The committee may read the case from the time that it is called to hear it."""
    seats = Seat.held(Committee.FLOOR, clock.date_of(at)).select_related("user")
    case.readers.add(*(seat.user for seat in seats))
    return [user for user in case.readers.filter(is_active=True) if case.is_inside(user)]


def _appoint(case: Proceeding, at: datetime) -> None:
    first = closures.calendar().add_trading_days(clock.today(), case.rules.hearing_notice_days)
    if at < max(calendar.at(first), clock.now()):
        raise Refused("short_notice", RULE, f"The member is owed notice: choose {first} or later.")
    _check_office_hours(case, at)
    case.hearing_at = at
    cases.move(case, "hearing_set")
    deadlines.meet(case, "hearing")
    deadlines.start(case, "hearing", "The hearing", RULE, Role.SECRETARY, due_at=at)


def _check_office_hours(case: Proceeding, at: datetime) -> None:
    local, rules = at.astimezone(calendar.CHICAGO), case.rules
    earliest, latest = rules.hearing_earliest_time, rules.hearing_latest_time
    if not closures.calendar().is_trading_day(local.date()):
        raise Refused("not_business_hours", RULE, f"{local:%A %Y-%m-%d} is not a business day.")
    if not time.fromisoformat(earliest) <= local.time() <= time.fromisoformat(latest):
        detail = f"A hearing begins from {earliest} to {latest} Chicago time, not at {local:%H:%M}."
        raise Refused("not_business_hours", RULE, detail)


def call_off(case: Proceeding, why: str, postponed: bool = False) -> None:
    """For services, which then move the case. Whoever was called to its hearing is told."""
    if case.status != "hearing_set" or not (at := case.hearing_at):
        return
    text, case.hearing_at = f"The hearing of {cases.spoken(at)} is off: {why}", None
    deadlines.meet(case, "hearing")
    cases.note(case, None, text, RULE)
    told: list[Member | User] = [*case.parties.all(), *_hearers(case, at)]
    if postponed:
        cases.tell(case, told, "a hearing is postponed", f"{text}. A new time will follow.")
    else:
        cases.tell(case, told, "a hearing is called off", f"{text}.")


@receiver(closures.changed)
def postpone_hearings(**_: Any) -> None:
    """A hearing whose day staff have closed must be set again."""
    days = closures.calendar()
    for found in Proceeding.objects.filter(status="hearing_set", hearing_at__gt=clock.now()):
        case = cases.lock(found)
        at = case.hearing_at if case.status == "hearing_set" else None
        if at and not days.is_trading_day(clock.date_of(at)):
            call_off(case, "the Exchange is closed that day", postponed=True)
            _await_hearing(case, "answered" if case.answer or case.reinstatement else "unanswered")


@transaction.atomic
def record_hearing(actor: User, case: Proceeding, *, record: str) -> None:
    require(actor, Role.SECRETARY)
    case = cases.lock(case)
    cases.expect(case, RULE, "hearing_set")
    if case.hearing_at and clock.now() < case.hearing_at:
        raise Refused("too_early", RULE, f"The hearing is set for {cases.spoken(case.hearing_at)}.")
    deadlines.meet(case, "hearing")
    cases.move(case, "deliberating")
    cases.note(case, actor, f"Hearing held\n{record}", RULE)
    if ballots.current(case):
        ballots.set_aside(case)
        cases.note(case, None, "The offer to settle has lapsed", CHARGE_RULE)
    finding = "finding" if case.registration_id else "sanction"
    ballots.put(case, actor, "reinstatement" if case.reinstatement else finding)


FINDINGS = {  # by vote: the case's last status, the registration's, and the words
    "dismiss": ("dismissed", None, "The charge is dismissed."),
    "suspend": ("suspended", Status.SUSPENDED, "The registration is suspended."),
    "terminate": ("terminated", Status.TERMINATED, "The registration is terminated."),
    "reinstate": ("reinstated", Status.ACTIVE, "The registration is reinstated."),
    "deny": ("denied", None, "The registration stays suspended."),
}


@ballots.question("reinstatement", Committee.FLOOR, "reinstate", "deny", need_reasons=("deny",))
@ballots.question(
    "finding",
    Committee.FLOOR,
    "dismiss",
    "suspend",
    "terminate",
    need_reasons=("suspend", "terminate"),
)
def _found(case: Proceeding, verdict: ballots.Verdict) -> None:
    status, standing, summary = FINDINGS[verdict.choice]
    cases.lock_member(case.member.pk)
    registration = Registration.objects.get(proceedings=case)
    if standing and registration.status not in HELD:
        summary += f" It had already {registration.status}, so nothing changes."
    elif standing:
        registrations.set_status(verdict.actor, registration, standing, f"Found in case {case.pk}")
    cases.move(case, status, closed=True)
    verdict.publish(case, summary, "XXA 6(d)")
    if status == "dismissed":
        exhibits.release(None, case)

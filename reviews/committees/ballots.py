"""Putting a question to a committee, and counting its votes."""

from collections.abc import Callable, Iterable
from datetime import date
from typing import Any, NamedTuple

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction

from chxoffice.core import clock
from chxoffice.core.errors import Refused
from chxoffice.core.roles import Role, require
from chxoffice.members.models import User
from reviews.cases import deadlines
from reviews.cases import services as cases
from reviews.cases.models import Case
from reviews.committees.models import PARENTS, RECUSE, Ballot, Committee, Panelist, Seat, Vote

State = Ballot.State


class Verdict(NamedTuple):
    actor: User  # whose vote settled it
    by: str
    choice: str
    terms: dict[str, Any]
    reasons: str

    def publish(self, case: Case, summary: str, rule: str, recourse: str = cases.FINAL) -> None:
        cases.decide(
            case,
            self.actor,
            by=self.by,
            outcome=self.choice,
            summary=summary,
            reasons=self.reasons,
            rule=rule,
            recourse=recourse,
        )


class Question(NamedTuple):
    committee: Committee
    choices: tuple[str, ...]
    need_reasons: tuple[str, ...]
    decide: Callable[[Any, Verdict], None]


QUESTIONS: dict[str, Question] = {}


def question(
    name: str, committee: Committee, *choices: str, need_reasons: tuple[str, ...]
) -> Callable[[Any], Any]:
    """Declare a question. The function is called once, with the locked case, when it is settled."""

    def declare(decide: Callable[[Any, Verdict], None]) -> Callable[[Any, Verdict], None]:
        QUESTIONS[name] = Question(committee, choices, need_reasons, decide)
        return decide

    return declare


def current(case: Case) -> Ballot | None:
    return case.ballots.filter(state__in=[State.OPEN, State.DEADLOCKED]).first()


def awaited(case: Case) -> list[User]:
    ballot = current(case)
    return ballot.tally().waiting if ballot and ballot.state == State.OPEN else []


deadlines.REMINDS["ballot"] = awaited


def put(case: Case, actor: User | None, name: str, substitutes: Iterable[User] = ()) -> Ballot:
    """For services: open a ballot, with today's seats as its panel for good."""
    committee = QUESTIONS[name].committee
    ballot = Ballot.objects.create(
        case=case, committee=committee, question=name, opened_at=clock.now()
    )
    seated = [seat.user for seat in Seat.held(committee, clock.today()).select_related("user")]
    for user in dict.fromkeys([*seated, *substitutes]):
        Panelist.objects.create(ballot=ballot, user=user, conflict=_conflict(case, user))
    voters = ballot.tally().waiting
    case.readers.add(*voters)
    cases.note(case, actor, f"Put to the {committee.label}", "IV 3")
    cases.tell(case, voters, "your vote is needed", case.title)
    label, days = f"The vote of the {committee.label}", case.rules.ballot_days
    deadlines.start(case, "ballot", label, "IV 3", Role.COMMITTEE, business_days=days)
    _check_for_deadlock(case, ballot)
    return ballot


def open_to(actor: User, case: Case, vote: str) -> Ballot:
    """The ballot on which this user may now cast this vote."""
    require(actor, Role.COMMITTEE)
    ballot = current(case)
    if ballot is None or ballot.state != State.OPEN:
        raise Refused("no_ballot", "IV 3", "No vote is open in this case.")
    seat = ballot.panel.filter(user=actor).first()
    if seat is None:
        raise PermissionDenied("You are not on this ballot's panel.")
    _require_parent_seat([actor], ballot.committee, clock.date_of(ballot.opened_at))
    if conflict := seat.conflict or (vote != RECUSE and _conflict(case, actor)):
        raise Refused("conflict_of_interest", "IV 3", f"You may not vote: {conflict}.")
    if ballot.votes.filter(user=actor).exists():
        raise Refused("already_voted", "IV 3", "You have voted, and a vote cannot be changed.")
    choices = *QUESTIONS[ballot.question].choices, RECUSE
    if vote not in choices:
        raise ValidationError({"vote": f"Expected one of {', '.join(choices)}."})
    return ballot


def _require_parent_seat(users: Iterable[User], committee: str, day: date) -> None:
    if outsiders := Seat.outsiders(users, committee, day):
        parent = PARENTS[Committee(committee)].label
        detail = f"{outsiders[0]} has no seat on the {parent}, so cannot sit on its subcommittee."
        raise Refused("not_seated", "XXA 7(d)", detail)


@transaction.atomic
def vote(actor: User, case: Case, *, vote: str, reasons: str = "", terms: Any = None) -> Vote:
    """The case is locked, so of two votes that arrive together only one can settle it."""
    case = cases.lock(case).specific
    ballot = open_to(actor, case, vote)
    asked = QUESTIONS[ballot.question]
    if vote in asked.need_reasons and not reasons.strip():
        raise ValidationError({"reasons": f"A vote to {vote} needs written reasons."})

    cast = Vote.objects.create(
        ballot=ballot, user=actor, at=clock.now(), choice=vote, terms=terms or {}, reasons=reasons
    )
    cases.note(case, actor, f"Voted: {cast.motion}", "IV 3", shared=False)
    tally = ballot.tally()
    if tally.outcome:
        _close(case, ballot, State.DECIDED)
        reasons = "\n\n".join(ballot.findings(map(tally.reasons_of, tally.carried)))
        asked.decide(case, Verdict(actor, ballot.body, *tally.outcome, reasons))
    else:
        _check_for_deadlock(case, ballot)
    return cast


def is_stuck(case: Case) -> bool:
    ballot = current(case)
    if ballot is None:
        return False
    hopeless = ballot.state == State.DEADLOCKED or not ballot.tally().waiting
    return hopeless or not deadlines.is_running(case, "ballot")


@transaction.atomic
def vote_again(
    actor: User, case: Case, *, reasons: str, substitutes: Iterable[User] = ()
) -> Ballot:
    """The way out of a deadlock, or of a panel that does not vote."""
    require(actor, Role.SECRETARY)
    case = cases.lock(case).specific
    ballot = current(case)
    if ballot is None or not is_stuck(case):
        raise Refused("not_stuck", "IV 3", "Only a deadlocked or overdue vote is taken again.")
    if not all(user.has_role(Role.COMMITTEE) for user in substitutes):
        raise ValidationError({"substitutes": "A substitute needs the committee role."})
    _require_parent_seat(substitutes, ballot.committee, clock.today())
    set_aside(case)
    cases.note(case, actor, f"The vote is to be taken again\n{reasons}", "IV 3")
    return put(case, actor, ballot.question, substitutes)


def set_aside(case: Case) -> None:
    if ballot := current(case):
        _close(case, ballot, State.SET_ASIDE)


def _close(case: Case, ballot: Ballot, state: State) -> None:
    ballot.state = state
    ballot.save()
    deadlines.meet(case, "ballot")


def _check_for_deadlock(case: Case, ballot: Ballot) -> None:
    if why := ballot.tally().deadlock:
        ballot.state = State.DEADLOCKED
        ballot.save()
        cases.note(case, None, f"Deadlock. {why}", "IV 3", shared=False)
        cases.tell_staff(case, Role.SECRETARY, "a vote is deadlocked")


def _conflict(case: Case, user: User) -> str:
    if user.member_id and case.parties.filter(pk=user.member_id).exists():
        return f"{user.member_id} is a party"
    if case.decisions.filter(alone_by=user).exists():
        return "made the decision under review"
    return str(case.specific.conflict_of(user))

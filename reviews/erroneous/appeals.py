"""Rule 7(d): to the subcommittee, and then to the full Committee. No appeal stays a decision."""

from collections.abc import Iterator
from datetime import datetime, time
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Q

from chxoffice.core import clock
from chxoffice.core.calendar import CHICAGO
from chxoffice.core.errors import Refused
from chxoffice.core.roles import OFFICE, Role, require
from chxoffice.members.models import Member, User
from reviews.cases import deadlines, timeliness
from reviews.cases import services as cases
from reviews.cases.models import Case, Deadline
from reviews.cases.periods import Periods
from reviews.committees import ballots
from reviews.committees.models import Committee
from reviews.erroneous import checks, corrections
from reviews.erroneous.corrections import STANDS, VOID, Effect, Proposal
from reviews.erroneous.models import Review

RULE = "XXA 7(d)"
NO_STAY = "An appeal does not suspend this decision, and arbitration remains open."
# By the number of decisions so far: the status once appealed, and the question put.
STAGES = {1: ("under_appeal", "trade_appeal"), 2: ("before_committee", "trade_final_appeal")}
PAST = {"affirm": "Affirmed", "modify": "Modified", "reverse": "Reversed"}
CHOICES = tuple(PAST)
TO_FULL_COMMITTEE = Q(time_of_day=deadlines.END_OF_DAY)  # only that appeal runs for whole days


def open_first_window(case: Case) -> str:
    return _open_window(case, Committee.FLOOR_SUB, _first_period(case.rules, clock.now()))


def _first_period(rules: Periods, decided_at: datetime) -> dict[str, Any]:
    """Some minutes; or until the next trading morning, when the decision came late in the day."""
    notified = decided_at.astimezone(CHICAGO).time().replace(microsecond=0)
    if notified > time.fromisoformat(rules.late_decision_time):
        return {
            "business_days": 1,
            "time_of_day": time.fromisoformat(rules.next_morning_appeal_time),
        }
    return {"minutes": rules.erroneous_appeal_minutes}


@timeliness.acts("erroneous_appeal_minutes", "late_decision_time", "next_morning_appeal_time")
def _first_appeals() -> Iterator[timeliness.Act]:
    def due(window: Deadline, rules: Periods) -> datetime:
        return deadlines.due(window.starts_at, **_first_period(rules, window.starts_at))

    return timeliness.of_deadlines("appeal", due, ~TO_FULL_COMMITTEE)


timeliness.in_business_days("appeal", "full_committee_appeal_days", TO_FULL_COMMITTEE)


def _open_window(case: Case, to: Committee, period: dict[str, Any]) -> str:
    now, earlier = clock.now(), deadlines.latest(case, "appeal")
    deadlines.meet(case, "appeal")
    windows = [
        deadlines.start(case, "appeal", "The appeal", RULE, party, since=now, **period)
        for party in case.parties.all()
    ]
    for window in windows:
        if to == Committee.FLOOR_SUB and earlier and earlier.due_at > window.due_at:
            # A correction takes no time away.
            deadlines.reschedule(window, earlier.due_at)
    return (
        f"A party may appeal to the {to.label} until {cases.spoken(windows[0].due_at)}. {NO_STAY}"
    )


def close_if_settled(case: Case) -> None:
    if not case.deadlines.filter(kind="appeal", state="open").exists() and not ballots.current(
        case
    ):
        cases.move(case, closed=True)


deadlines.ON_LAPSE["appeal"] = close_if_settled


@transaction.atomic
def appeal(actor: User, review: Review, *, reasons: str) -> None:
    _lodge(actor, cases.lock(review), cases.own_firm(actor, review), reasons, clock.now())


@transaction.atomic
def record_appeal(
    actor: User, review: Review, *, member: Member, reasons: str, received_at: datetime
) -> None:
    """An appeal by fax or letter counts from when it came."""
    require(actor, *OFFICE)
    review = cases.lock(review)
    check_receipt(review, member.pk, received_at)
    _lodge(actor, review, member.pk, reasons, received_at)


def check_receipt(case: Case, member: str, received_at: datetime) -> None:
    """It is heard if it was in time when it came, whatever has been decided since."""
    windows = list(case.deadlines.filter(kind="appeal", member=member).order_by("pk"))
    begun = [w for w in windows if w.starts_at.replace(microsecond=0) <= received_at <= clock.now()]
    if windows and not begun:
        raise ValidationError({"received_at": "Give a time between the decision and now."})
    if begun != windows:
        if deadlines.is_late(begun[-1].due_at, received_at):
            raise deadlines.too_late(begun[-1].label, RULE, begun[-1].due_at)
        lodged = case.timeline.filter(member=member, text__startswith=f"{member} appeals")
        if lodged.filter(at__gte=begun[-1].starts_at).exists():
            raise Refused("already_appealed", RULE, f"{member} has appealed that decision.")


def _lodge(actor: User, review: Review, member: str, reasons: str, at: datetime) -> None:
    """The first party's appeal opens the ballot. Another's joins it."""
    if len(review.rulings) > len(STAGES):
        raise Refused("final", RULE, "The full Committee's decision is final.")
    use_window(review, member, at)
    cases.note(review, actor, f"{member} appeals\n{reasons}", RULE, member=member)
    put_to_committee(actor, review)


def use_window(case: Case, member: str, at: datetime) -> None:
    window = deadlines.latest(case, "appeal", member)
    if window is None:
        raise Refused("wrong_stage", RULE, "There is no decision to appeal.")
    deadlines.check(case, "appeal", member, at)
    if window.state == "met":
        raise Refused("already_appealed", RULE, "You have appealed this decision.")
    deadlines.use(case, "appeal", member, at)


def put_to_committee(actor: User, review: Review) -> None:
    joined = ballots.current(review) is not None
    text = "Another party has joined the appeal" if joined else "The decision is appealed"
    cases.note(review, actor, text, RULE)
    cases.tell_parties(review, "an appeal", f"{text}. You may add papers until the vote begins.")
    if not joined:
        status, question = STAGES[len(review.rulings)]
        cases.move(review, status)
        cases.tell_staff(review, Role.SECRETARY, "an appeal")
        ballots.put(review, actor, question)


@transaction.atomic
def record_hearing(actor: User, review: Review, *, record: str) -> None:
    require(actor, Role.SECRETARY)
    review = cases.lock(review)
    cases.expect(review, RULE, "under_appeal", "before_committee")
    cases.note(review, actor, f"Hearing held\n{record}", RULE)


def propose(review: Review, vote: str, outcome: str = "", **terms: Any) -> Proposal:
    """What this motion would do. One to modify gives new terms, or another outcome."""
    if outcome and vote != "modify":
        raise ValidationError({"outcome": "Another outcome goes only with modify."})
    case, trades = review.against or review, review.trades.all()
    if vote == "modify":
        return checks.propose(case, trades, outcome or vote, review.rulings, **terms)
    return _motion(review, vote, corrections.effect_of("", trades, **terms))


def _motion(review: Review, choice: str, said: Effect) -> Proposal:
    case, trades, last = review.against or review, review.trades.all(), review.rulings[-1]
    if choice == "modify":
        return corrections.on_top(case, trades, said, review.rulings)
    effect = reversal(review.rulings) if choice == "reverse" else last
    return Proposal(case, trades, effect, carried=effect.keys() - VOID.keys())


@transaction.atomic
def vote(
    actor: User,
    review: Review,
    *,
    vote: str,
    reasons: str = "",
    outcome: str = "",
    confirmed: bool = False,
    **terms: Any,
) -> None:
    review = cases.lock(review)
    ballot = ballots.open_to(actor, review, vote)
    proposal, said = propose(review, vote, outcome, **terms), STANDS
    if vote == "modify":
        checks.require_confirmation(proposal, confirmed)
        said = corrections.effect_of(outcome or vote, review.trades.all(), **terms)
        for earlier in ballot.votes.filter(choice=vote):  # two wordings of one result count as one
            other = _motion(review, vote, earlier.terms)
            if (other.alone, other.results) == (proposal.alone, proposal.results):
                said = earlier.terms
    ballots.vote(actor, review, vote=vote, reasons=reasons, terms=said)


def reversal(rulings: list[Effect]) -> Effect:
    """Back to what held before the decision appealed; if that changed nothing, its opposite."""
    if len(rulings) > 1 and rulings[-2] != rulings[-1]:
        return rulings[-2]
    return VOID if rulings[-1] == STANDS else STANDS


@ballots.question("trade_appeal", Committee.FLOOR_SUB, *CHOICES, need_reasons=CHOICES[1:])
@ballots.question("trade_final_appeal", Committee.FLOOR, *CHOICES, need_reasons=CHOICES[1:])
def _ruled(review: Review, verdict: ballots.Verdict) -> None:
    corrections.lock(review.trades.all())
    proposal = _motion(review, verdict.choice, verdict.terms)
    corrections.carry_out(verdict.actor, proposal, RULE)
    review.rulings = [*review.rulings, proposal.effect]
    deadlines.meet(review, "documents")
    if len(review.rulings) in STAGES:
        cases.move(review, "appeal_decided")
        period = {"business_days": review.rules.full_committee_appeal_days}
        recourse = _open_window(review, Committee.FLOOR, period)
    else:
        cases.move(review, "final", closed=True)
        recourse = "This is the Exchange's final action. Arbitration remains open."
    verdict.publish(review, f"{PAST[verdict.choice]}. {proposal.summary}", RULE, recourse)

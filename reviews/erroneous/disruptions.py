"""Rule 7(e): voiding or changing the trades of a malfunction, all or none."""

from collections.abc import Sequence
from datetime import datetime, time, timedelta
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Min

from chxoffice.core import clock
from chxoffice.core.errors import Refused
from chxoffice.core.roles import OFFICE, Role, require
from chxoffice.members.models import Member, User
from chxoffice.rulebook import services as rulebook
from matching.securities.models import Security
from matching.trading.models import Trade
from reviews.cases import deadlines
from reviews.cases import services as cases
from reviews.cases.models import Decision
from reviews.erroneous import appeals, checks, corrections, officers
from reviews.erroneous.models import Disruption, Review
from reviews.erroneous.requests import parties_to

RULE = "XXA 7(e)"
MOST_TRADES = 30_000
FINDINGS = {
    "clearly_erroneous": "The trades were clearly erroneous",
    "orderly_market": "A fair and orderly market requires it",
    "investors": "The protection of investors and the public interest requires it",
}


@transaction.atomic
def preview(
    actor: User,
    *,
    starts: datetime,
    ends: datetime,
    detected_at: datetime,
    description: str,
    symbols: Sequence[Security] = (),
) -> Disruption:
    """Fix the set of trades, so that what is decided is what was seen. No member is told yet."""
    officers.require_designated(actor, or_ceo=True)
    rulebook.require_in_force(RULE)
    for name, moment in (("ends", ends), ("detected_at", detected_at)):
        if not starts <= moment <= clock.now():
            raise ValidationError({name: "Give a time between the start and now."})
    trades = Trade.objects.filter(at__gte=starts, at__lt=ends + timedelta(seconds=1))
    trades = trades.filter(security__in=symbols) if symbols else trades
    ids = list(trades.values_list("pk", flat=True)[: MOST_TRADES + 1])
    if not 0 < len(ids) <= MOST_TRADES:
        raise ValidationError({"starts": f"The period must hold from 1 to {MOST_TRADES:,} trades."})

    case = Disruption(starts=starts, ends=ends, detected_at=detected_at)
    cases.begin(case, f"System disruption on {clock.date_of(starts)}", status="previewed")
    links = [Disruption.trades.through(disruption=case, trade_id=pk) for pk in ids]
    Disruption.trades.through.objects.bulk_create(links, batch_size=2000)
    cases.note(case, actor, f"Disruption recorded\n{description}", RULE)
    rules, first = case.rules, case.trades.aggregate(at=Min("at"))["at"]
    label, minutes = "Action in the usual time", rules.disruption_minutes
    deadlines.start(case, "prompt", label, RULE, Role.CEO, minutes=minutes, since=detected_at)
    last = time.fromisoformat(rules.disruption_last_time)
    deadlines.start(
        case, "last", "Any action", RULE, Role.CEO, business_days=1, time_of_day=last, since=first
    )
    return case


def propose(case: Disruption, outcome: str, **terms: Any) -> corrections.Proposal:
    cases.expect(case, RULE, "previewed")
    deadlines.check(case, "last")
    return checks.propose(case, case.trades.all(), outcome, **terms)


@transaction.atomic
def decide(
    actor: User,
    case: Disruption,
    *,
    outcome: str,
    finding: str,
    reasons: str,
    extraordinary: str = "",
    confirmed: bool = False,
    **terms: Any,
) -> None:
    officers.require_designated(actor, or_ceo=True)
    case = cases.lock(case)
    corrections.lock(case.trades.all())
    proposal = propose(case, outcome, **terms)
    if not extraordinary:
        deadlines.check(case, "prompt")
    checks.require_confirmation(proposal, confirmed)
    corrections.carry_out(actor, proposal, RULE)
    case.ruling = proposal.effect
    case.parties.set(parties_to(case.trades.all()))
    deadlines.meet(case, "prompt")
    deadlines.meet(case, "last")
    cases.move(case, "decided")
    cases.decide(
        case,
        actor,
        outcome=outcome,
        summary=proposal.summary,
        reasons=grounds(f"Finding: {FINDINGS[finding]}.", reasons, extraordinary),
        rule=RULE,
        recourse=appeals.open_first_window(case),
    )


def grounds(finding: str, reasons: str, extraordinary: str) -> str:
    more = [f"Extraordinary circumstances: {extraordinary}"] if extraordinary else []
    return "\n\n".join([finding, reasons, *more])


@transaction.atomic
def drop(actor: User, case: Disruption, *, reasons: str) -> None:
    officers.require_designated(actor, or_ceo=True)
    case = cases.lock(case)
    cases.expect(case, RULE, "previewed")
    cases.note(case, actor, f"No action is taken\n{reasons}", RULE)
    cases.move(case, "dropped", closed=True)


@transaction.atomic
def appeal(actor: User, case: Disruption, *, reasons: str) -> Review:
    return _lodge(actor, cases.lock(case), cases.own_firm(actor, case), reasons, clock.now())


@transaction.atomic
def record_appeal(
    actor: User, case: Disruption, *, member: Member, reasons: str, received_at: datetime
) -> Review:
    """An appeal by fax or letter counts from when it came."""
    require(actor, *OFFICE)
    case = cases.lock(case)
    appeals.check_receipt(case, member.pk, received_at)
    return _lodge(actor, case, member.pk, reasons, received_at)


def _lodge(actor: User, case: Disruption, member: str, reasons: str, at: datetime) -> Review:
    """A member appeals for its own trades, in a review to which their other sides are parties.

    Where the other side has already appealed a trade, this member joins that appeal; and if the
    subcommittee has ruled on it, takes it to the full Committee.
    """
    appeals.use_window(case, member, at)
    reviews = [cases.lock(review) for review in case.appeals.filter(parties=member).order_by("pk")]
    reviews = [review for review in reviews if len(review.rulings) in appeals.STAGES]
    rest = case.trades_of(member).exclude(reviews__in=case.appeals.all())
    if rest.exists():
        reviews.append(_review_of(case, member, list(rest), reasons))
    if not reviews:
        raise Refused("final", appeals.RULE, "The full Committee has ruled on all of your trades.")
    for review in reviews:
        cases.note(review, actor, f"{member} appeals\n{reasons}", appeals.RULE, member=member)
        deadlines.meet(review, "appeal", member)
        appeals.put_to_committee(actor, review)
        cases.note(case, actor, f"{member} appeals in case {review.pk}", RULE, member=member)
    appeals.close_if_settled(case)
    return reviews[-1]


def _review_of(case: Disruption, member: str, trades: list[Trade], reason: str) -> Review:
    review = Review(
        requester_id=member,
        reason=reason,
        received_at=clock.now(),
        channel="online",
        against=case,
        rulings=[case.ruling],
    )
    cases.begin(review, f"Appeal of the disruption decision in case {case.pk}")
    review.trades.set(trades)
    review.parties.set(parties_to(review.trades.all()))
    # The decision is copied: the panel reads it, and its author may not sit.
    for decision in Decision.objects.filter(case=case).order_by("pk"):
        decision.pk, decision.case, decision._state.adding = None, review, True
        decision.save()
    return review

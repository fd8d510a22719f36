"""Rule 5: an unwind needs both parties and the Exchange."""

from django.core.exceptions import PermissionDenied
from django.db import transaction

from chxoffice.core.errors import Refused
from chxoffice.core.roles import OFFICE, Role, require
from chxoffice.members.models import User
from chxoffice.rulebook import services as rulebook
from matching.trading.models import Trade
from reviews.cases import deadlines
from reviews.cases import services as cases
from reviews.erroneous import corrections, officers
from reviews.erroneous.models import Unwind
from reviews.erroneous.requests import own_trade, parties_to

RULE = "XXA 5"
UNRESOLVED = ("proposed", "declined", "disapproved")


@transaction.atomic
def propose(actor: User, *, trade: int, reason: str) -> Unwind:
    member = cases.own_firm(actor)
    rulebook.require_in_force(RULE)
    trades = Trade.objects.filter(pk=own_trade(member, trade).pk)
    [found] = corrections.lock(trades)
    if corrections.void_among(trades):
        raise Refused("already_void", RULE, "This trade is void.")
    if found.unwinds.filter(closed_at=None).exists():
        raise Refused("already_requested", RULE, "An unwind of this trade has been proposed.")
    title = f"Unwinding trade {found.pk} in {found.security_id}"
    case = cases.begin(Unwind(proposer_id=member), title, parties_to(trades), "proposed")
    case.trades.add(found)
    cases.note(case, actor, f"{member} proposes to unwind it\n{reason}", RULE)
    if found.buyer_id == found.seller_id:
        _agreed(case)
    else:
        others = case.parties.exclude(pk=member)
        cases.tell(case, others, f"{member} proposes an unwind", reason)
    return case


@transaction.atomic
def respond(actor: User, case: Unwind, *, response: str, reasons: str = "") -> None:
    case = cases.lock(case)
    member = cases.own_firm(actor, case)
    if member == case.proposer_id:
        raise PermissionDenied("It is for the other party to respond.")
    _respond(actor, case, member, response, reasons)


@transaction.atomic
def record_response(actor: User, case: Unwind, *, response: str, reasons: str) -> None:
    """For a party that answers outside the system, as another market must."""
    require(actor, *OFFICE)
    case = cases.lock(case)
    other = case.parties.exclude(pk=case.proposer_id).first() or case.proposer
    _respond(actor, case, other.pk, response, reasons)


def _respond(actor: User, case: Unwind, member: str, response: str, reasons: str) -> None:
    cases.expect(case, RULE, "proposed")
    text = f"{member} {response}s"
    cases.note(case, actor, f"{text}\n{reasons}".strip(), RULE)
    cases.tell(case, [case.proposer], text, reasons)
    if response == "agree":
        _agreed(case)
    else:
        cases.move(case, "declined", closed=True)


def _agreed(case: Unwind) -> None:
    cases.move(case, "agreed")
    minutes = case.rules.erroneous_decision_minutes
    deadlines.start(case, "decision", "The Exchange's answer", RULE, Role.OFFICER, minutes=minutes)
    cases.tell(case, officers.designated(), "an unwind awaits your approval", case.title)


@transaction.atomic
def decide(actor: User, case: Unwind, *, outcome: str, reasons: str) -> None:
    officers.require_designated(actor, or_ceo=True)
    case = cases.lock(case)
    cases.expect(case, RULE, "agreed")
    approved = outcome == "approve"
    if approved:
        corrections.rule(actor, case, case.trades.all(), corrections.VOID, RULE)
    cases.move(case, "unwound" if approved else "disapproved", closed=True)
    summary = "The trade is unwound." if approved else "The unwind is not approved."
    cases.decide(case, actor, outcome=outcome, summary=summary, reasons=reasons, rule=RULE)


@transaction.atomic
def refer(actor: User, case: Unwind, *, reasons: str) -> None:
    """Either party, or staff, may record that the dispute has gone to arbitration."""
    if actor.member_id:
        cases.own_firm(actor, case)
    else:
        require(actor, *OFFICE)
    case = cases.lock(case)
    cases.expect(case, RULE, *UNRESOLVED)
    cases.move(case, "arbitration", closed=True)
    cases.note(case, actor, f"Referred to arbitration\n{reasons}", RULE)
    cases.tell_parties(case, "referred to arbitration", reasons)

"""An officer's correction of a decision that nobody has appealed. It is a new decision."""

from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction

from chxoffice.core.errors import Refused
from chxoffice.members.models import User
from reviews.cases import deadlines
from reviews.cases import services as cases
from reviews.erroneous import appeals, checks, corrections, disruptions, officers
from reviews.erroneous.corrections import Proposal
from reviews.erroneous.models import Disruption, Review


def refusal(case: Review | Disruption) -> Refused | None:
    """Why the decision cannot be corrected now, if it cannot."""
    if not case.rulings:
        return Refused("wrong_stage", case.decided_under, "There is no decision to correct.")
    if case.appeals.exists() if isinstance(case, Disruption) else case.ballots.exists():
        detail = "The decision has been appealed, so only the committee can change it."
        return Refused("already_appealed", appeals.RULE, detail)
    if (last := deadlines.latest(case, "last")) and deadlines.is_late(last.due_at):
        return deadlines.too_late(last.label, last.rule, last.due_at)
    return None


def propose(case: Review | Disruption, outcome: str, **terms: Any) -> Proposal:
    if refused := refusal(case):
        raise refused
    proposal = checks.propose(case, case.trades.all(), outcome, case.rulings, **terms)
    if checks.changes_nothing(proposal, case.rulings):
        raise ValidationError({"outcome": "That is the decision in force."})
    return proposal


@transaction.atomic
def correct(
    actor: User,
    case: Review | Disruption,
    *,
    outcome: str,
    reasons: str,
    extraordinary: str = "",
    confirmed: bool = False,
    bands_wrong: str = "",
    **terms: Any,
) -> None:
    """It takes the first decision's place, and each party's time to appeal starts again."""
    officers.require_designated(actor, or_ceo=isinstance(case, Disruption))
    case = cases.lock(case)
    corrections.lock(case.trades.all())
    proposal = propose(case, outcome, **terms)
    if isinstance(case, Review):
        reasons = checks.with_finding(proposal, reasons, bands_wrong)
    checks.require_confirmation(proposal, confirmed)
    corrections.carry_out(actor, proposal, case.decided_under)
    if isinstance(case, Disruption):
        case.ruling = proposal.effect
        reasons = _under_rule_7e(case, reasons, extraordinary)
    else:
        case.rulings = [proposal.effect]
    cases.move(case, "decided")
    cases.decide(
        case,
        actor,
        outcome=outcome,
        summary=f"Corrected. {proposal.summary}",
        reasons=reasons,
        rule=case.decided_under,
        recourse=f"This replaces the earlier decision. {appeals.open_first_window(case)}",
    )


def _under_rule_7e(case: Disruption, reasons: str, extraordinary: str) -> str:
    """The finding is carried over, and past the usual time the circumstances are stated afresh."""
    usual = deadlines.latest(case, "prompt")
    if usual and deadlines.is_late(usual.due_at) and not extraordinary:
        raise deadlines.too_late(usual.label, usual.rule, usual.due_at)
    finding = case.decisions.earliest("pk").reasons.partition("\n")[0]
    return disruptions.grounds(finding, reasons, extraordinary)

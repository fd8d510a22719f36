"""Staff take back a charge or a fine that was a mistake."""

from django.db import transaction

from chxoffice.core.errors import Refused
from chxoffice.core.roles import require
from chxoffice.members.models import User
from reviews.cases import deadlines
from reviews.cases import services as cases
from reviews.committees import ballots
from reviews.discipline import exhibits, fines, proceedings
from reviews.discipline.models import (
    CHARGE_RULE,
    ENFORCERS,
    PAYMENT,
    Fine,
    Payment,
    Proceeding,
    lock,
)


def obstacle(case: Proceeding | Fine) -> str:
    """Why it cannot be withdrawn. Empty if it can."""
    if isinstance(case, Proceeding) and case.reinstatement:
        return "It is the member's own request, and no charge."
    if case.closed_at:
        return f"The case is {case.status} already."
    return "A payment has been made on it." if Payment.total(case) else ""


@transaction.atomic
def withdraw(actor: User, case: Proceeding | Fine, *, reasons: str) -> None:
    require(actor, *ENFORCERS)
    case = lock(case)
    if why := obstacle(case):
        raise Refused("wrong_stage", CHARGE_RULE, why)
    what = "fine" if isinstance(case, Fine) else "charge"
    if isinstance(case, Proceeding):
        proceedings.call_off(case, "the charge is withdrawn")
    cases.tell(case, ballots.awaited(case), "your vote is not needed", f"The {what} is withdrawn.")
    ballots.set_aside(case)
    deadlines.meet(case, PAYMENT)
    cases.move(case, "withdrawn", closed=True)
    cases.decide(
        case,
        actor,
        outcome="withdraw",
        summary=f"The {what} is withdrawn.",
        reasons=reasons,
        rule=CHARGE_RULE,
        recourse="It counts as no offence, and needs nothing more from you.",
    )
    exhibits.release(actor, case)
    if isinstance(case, Fine):
        fines.reprice_after(case)

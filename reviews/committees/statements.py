"""A committee's own statement of its reasons, which the Secretary adds after its decision."""

from django.core.exceptions import ValidationError
from django.db import transaction

from chxoffice.core import clock
from chxoffice.core.errors import Refused
from chxoffice.core.roles import Role, require
from chxoffice.members.models import User
from reviews.cases import services as cases
from reviews.cases.models import Case, Decision, Statement


def decisions(case: Case) -> dict[int, Decision]:
    """Those that a committee voted, by their numbers in the case."""
    return {n: d for n, d in enumerate(case.decisions.order_by("pk"), 1) if d.ballot}


@transaction.atomic
def add(actor: User, case: Case, *, reasons: str, decision: int | None = None) -> Statement:
    """With no number, it is for the latest. It moves no deadline, and a closed case stays so."""
    require(actor, Role.SECRETARY)
    case = cases.lock(case).specific
    voted = decisions(case)
    if not voted:
        raise Refused("wrong_stage", "IV 3", "No committee has decided this case.")
    number = max(voted) if decision is None else decision
    if number not in voted:
        numbers = ", ".join(map(str, voted))
        raise ValidationError({"decision": f"A committee made only these: {numbers}."})
    decided = voted[number]
    if not reasons.strip():
        raise ValidationError({"reasons": "The statement is empty."})
    earlier = decided.statements.last()
    if earlier and earlier.text == reasons:
        raise ValidationError({"reasons": "This statement has been added already."})
    statement = Statement.objects.create(decision=decided, at=clock.now(), by=actor, text=reasons)
    cases.note(case, actor, f"Statement of reasons added to decision {number}", decided.rule)
    instead = "This takes the place of the earlier statement. " if earlier else ""
    body = (
        f"{decided.decided_by} states its reasons for this decision: {decided.summary}"
        f"\n\n{reasons}\n\n{instead}The decision, and any time to appeal it, are unchanged."
    )
    cases.tell_parties(case, "a statement of reasons", body)
    return statement

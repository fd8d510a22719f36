from typing import Any

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.db.models import QuerySet

from chxoffice.core import audit, clock
from chxoffice.core.errors import Refused
from chxoffice.core.roles import Role, require
from chxoffice.members.models import User
from matching.engine import commands, wire
from matching.securities import services as securities
from matching.securities.models import Security
from reviews.cases import deadlines
from reviews.cases import services as cases
from reviews.committees.models import Committee, Seat
from reviews.specialists.models import Removal, Schedule

RULE = "XX 37(d)"
APPROVERS = (Role.OFFICER, Role.CEO)
MOST_ROWS = 20


def describe(rows: list[dict[str, Any]]) -> str:
    return "\n".join(f"${row['amount']} up to {row['up_to']:,} shares" for row in rows) or "None"


@transaction.atomic
def propose_schedule(actor: User, *, symbol: Security, rows: Any) -> Schedule:
    member = cases.own_firm(actor)
    if symbol.specialist_id != member:
        raise PermissionDenied(f"Your firm is not the specialist in {symbol}.")
    try:
        checked = wire.convert(rows or [], list[commands.Improvement])
    except wire.Malformed as error:
        raise ValidationError({"rows": f"{error}."}) from None
    sizes = [row.up_to for row in checked]
    if sizes != sorted(set(sizes)) or len(sizes) > MOST_ROWS:
        raise ValidationError({"rows": f"Give at most {MOST_ROWS} rows, in rising order of size."})
    case = Schedule(security=symbol, rows=wire.to_builtins(checked))
    cases.begin(case, f"{member}'s improvement schedule for {symbol}", [member])
    cases.note(case, actor, f"Schedule proposed\n{describe(case.rows)}", RULE)
    days = case.rules.ballot_days
    deadlines.start(
        case, "decision", "The Exchange's answer", RULE, Role.OFFICER, business_days=days
    )
    cases.tell_staff(case, Role.OFFICER, "a schedule awaits approval")
    return case


@transaction.atomic
def decide_schedule(actor: User, case: Schedule, *, outcome: str, reasons: str) -> None:
    require(actor, *APPROVERS)
    case = cases.lock(case)
    cases.expect(case, RULE, "pending")
    if outcome == "approve":
        security = Security.objects.select_for_update(no_key=True).get(pk=case.security_id)
        if not case.parties.filter(pk=security.specialist_id or "").exists():
            raise Refused("not_eligible", RULE, "The firm is no longer its specialist.")
        security.improvement = case.rows
        securities.save(actor, security)
    cases.move(case, f"{outcome}d", closed=True)
    cases.decide(
        case,
        actor,
        outcome=outcome,
        summary=f"The schedule is {outcome}d.",
        reasons=reasons,
        rule=RULE,
    )


@transaction.atomic
def propose_removal(actor: User, *, reasons: str, symbol: Security | None = None) -> Removal:
    _require_disinterested(actor, _switched_on(symbol))
    title = f"Removing {symbol or 'every security'} from SuperMAX"
    case = cases.begin(Removal(security=symbol, proposer=actor), title)
    cases.note(case, actor, f"Proposed, for unusual market conditions\n{reasons}", RULE)
    colleagues = Seat.held(Committee.FLOOR, clock.today()).exclude(user=actor)
    cases.tell(case, [seat.user for seat in colleagues], "a second member is needed", title)
    return case


@transaction.atomic
def answer_removal(actor: User, case: Removal, *, outcome: str, reasons: str) -> None:
    """It takes two different members of the Committee on Floor Procedure."""
    case = cases.lock(case)
    cases.expect(case, RULE, "pending")
    affected = _switched_on(case.security)
    _require_disinterested(actor, affected)
    if outcome == "approve" and actor == case.proposer:
        raise Refused("second_member_needed", RULE, "Another member of the Committee must agree.")
    for security in affected.select_for_update(no_key=True) if outcome == "approve" else ():
        security.supermax = False
        securities.save(actor, security)
        audit.record(actor, "SuperMAX removed", security, case=case.pk)
        case.parties.add(*filter(None, [security.specialist]))
    cases.move(case, f"{outcome}d", closed=True)
    by, summary = f"{case.proposer} and {actor}", f"The removal is {outcome}d."
    cases.decide(case, actor, by=by, outcome=outcome, summary=summary, reasons=reasons, rule=RULE)


def _switched_on(security: Security | None) -> QuerySet[Security]:
    return Security.objects.filter(supermax=True, **({"pk": security.pk} if security else {}))


def _require_disinterested(actor: User, affected: QuerySet[Security]) -> None:
    require(actor, Role.COMMITTEE)
    if not Seat.held(Committee.FLOOR, clock.today()).filter(user=actor).exists():
        raise PermissionDenied("This is for members of the Committee on Floor Procedure.")
    if actor.member_id and affected.filter(specialist=actor.member_id).exists():
        raise Refused("conflict_of_interest", "IV 3", "Your firm is a specialist that it affects.")

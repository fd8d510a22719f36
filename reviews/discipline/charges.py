"""A charge against any member: bringing it, settling it, and its sanctions.

The answer and the hearing are those of every proceeding.
"""

from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction

from chxoffice.core import clock
from chxoffice.core.errors import Refused
from chxoffice.core.roles import require
from chxoffice.members.models import Member, User
from chxoffice.tables.account import counted
from reviews.cases import services as cases
from reviews.committees import ballots
from reviews.committees.models import Committee
from reviews.discipline import exhibits, payments, proceedings, suspensions
from reviews.discipline.models import (
    BEFORE_THE_HEARING,
    CHARGE_RULE,
    ENFORCERS,
    Offer,
    Proceeding,
    lock,
)

SANCTIONS = {"caution": "cautioned", "censure": "censured", "fine": "fined", "suspend": "suspended"}
TERMS = {"fine": ("dollars", "largest_fine"), "suspend": ("days", "longest_suspension_days")}


@transaction.atomic
def bring(
    actor: User, *, member: Member, rule: str, conduct_on: date, grounds: str, **evidence: Any
) -> Proceeding:
    require(actor, *ENFORCERS)
    broken, member = exhibits.rule_on(rule, conduct_on), cases.lock_member(member.pk)
    exhibits.refuse_repeat(member.pk, rule, conduct_on, grounds, **evidence)
    case = Proceeding(rule=rule, conduct_on=conduct_on, grounds=grounds)
    title = f"Charge against {member.pk} under Rule {rule} ({broken.title}), for {conduct_on}"
    cases.begin(case, title, [member], "notice")
    cases.note(case, actor, f"Notice of the charge\n{grounds}", rule)
    exhibits.attach(actor, case, **evidence)
    proceedings.give_notice(case, "You may be cautioned, censured, fined or suspended.")
    return case


def terms_of(case: Proceeding, sanction: str, **given: int | None) -> dict[str, int]:
    """A fine needs its `dollars` and a suspension its `days`. Nothing else takes either."""
    terms = {name: value for name, value in given.items() if value is not None}
    name, limit = TERMS.get(sanction, ("", ""))
    for extra in terms.keys() - {name}:
        raise ValidationError({extra: f"It has no meaning for “{sanction}”. Leave it empty."})
    most = getattr(case.rules, limit, 0)
    if name and not 1 <= terms.get(name, 0) <= most:
        raise ValidationError({name: f"For “{sanction}”, give a number from 1 to {most:,}."})
    return terms


def in_words(sanction: str, terms: dict[str, int]) -> str:
    if sanction == "fine":
        return f"a fine of ${terms['dollars']:,}"
    if sanction == "suspend":
        return f"a suspension for {counted(terms['days'], 'business day')}"
    return "a letter of caution" if sanction == "caution" else "a censure"


@transaction.atomic
def vote(actor: User, case: Proceeding, *, vote: str, reasons: str = "", **given: Any) -> None:
    case = lock(case)
    is_sanction = ballots.open_to(actor, case, vote).question == "sanction"
    if not is_sanction and (extra := [name for name, value in given.items() if value is not None]):
        raise ValidationError({extra[0]: "This vote has no terms. Leave it empty."})
    terms = terms_of(case, vote, **given) if is_sanction else {}
    ballots.vote(actor, case, vote=vote, reasons=reasons, terms=terms)


@ballots.question("sanction", Committee.FLOOR, "dismiss", *SANCTIONS, need_reasons=(*SANCTIONS,))
def _found(case: Proceeding, verdict: ballots.Verdict) -> None:
    if verdict.choice == "dismiss":
        cases.move(case, "dismissed", closed=True)
        exhibits.release(None, case)
        return verdict.publish(case, "The charge is dismissed.", CHARGE_RULE)
    order = _impose(case, SANCTIONS[verdict.choice], verdict.choice, verdict.terms)
    verdict.publish(
        case, f"{case.member} broke Rule {case.rule}. The sanction is {order}", CHARGE_RULE
    )


def _impose(case: Proceeding, status: str, sanction: str, terms: dict[str, int]) -> str:
    case.dollars, words = terms.get("dollars", 0), in_words(sanction, terms)
    cases.move(case, status, closed=True)
    if sanction == "suspend":
        return f"{words}, {suspensions.order(case, terms['days'])}."
    return f"{words}. {payments.demand(case)}" if sanction == "fine" else f"{words}."


def may_offer(case: Proceeding) -> bool:
    return (
        not case.registration_id and case.status in BEFORE_THE_HEARING and not ballots.current(case)
    )


@transaction.atomic
def offer(actor: User, case: Proceeding, *, sanction: str, statement: str, **given: Any) -> Offer:
    case = cases.lock(case)
    cases.own_firm(actor, case)
    cases.expect(case, CHARGE_RULE, *BEFORE_THE_HEARING)
    if case.registration_id:
        raise Refused(
            "not_supported", CHARGE_RULE, "A proceeding about a registration is not settled."
        )
    if ballots.current(case):
        raise Refused("offer_open", CHARGE_RULE, "Your last offer is still before the Committee.")
    if sanction not in SANCTIONS:
        raise ValidationError({"sanction": f"Expected one of {', '.join(SANCTIONS)}."})
    terms = terms_of(case, sanction, **given)
    made = Offer.objects.create(case=case, at=clock.now(), sanction=sanction, terms=terms)
    cases.note(
        case, actor, f"Offer to settle for {in_words(sanction, terms)}\n{statement}", CHARGE_RULE
    )
    ballots.put(case, actor, "settlement")
    return made


@ballots.question("settlement", Committee.FLOOR, "accept", "reject", need_reasons=("reject",))
def _settled(case: Proceeding, verdict: ballots.Verdict) -> None:
    made = case.offers.latest("pk")
    if verdict.choice == "reject":
        summary = f"The offer of {in_words(made.sanction, made.terms)} is rejected."
        return verdict.publish(
            case, summary, CHARGE_RULE, "The proceeding goes on. You may offer again."
        )
    proceedings.call_off(case, "the charge is settled")
    order = _impose(case, "settled", made.sanction, made.terms)
    verdict.publish(case, f"The charge under Rule {case.rule} is settled for {order}", CHARGE_RULE)

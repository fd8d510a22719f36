from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction

from chxoffice.core import audit, clock, closures
from chxoffice.core.errors import Refused
from chxoffice.core.roles import Role, require
from chxoffice.members.models import Member, User
from chxoffice.notices import services as notices
from matching.securities import services as securities
from matching.securities.models import ListingMarket, Security
from reviews.cases import services as cases
from reviews.committees import ballots
from reviews.committees.models import Committee
from reviews.eligibility.models import Change, EligibilityRequest
from reviews.registrations import services as registrations
from reviews.registrations.models import HELD, Registration

Kind = Change.Kind
SCHEDULERS = (Role.OPERATOR, Role.SECRETARY)


@transaction.atomic
def request_assignment(actor: User, *, symbol: Security, reasons: str) -> EligibilityRequest:
    member = cases.lock_member(cases.own_firm(actor))
    _check_assignment(symbol, member)
    if EligibilityRequest.objects.filter(
        security=symbol, specialist=member, closed_at=None
    ).exists():
        raise Refused("already_applied", "XXA 1", f"{member} has already asked for {symbol}.")
    title = f"{member} asks to be the specialist in {symbol}"
    case = cases.begin(EligibilityRequest(security=symbol, specialist=member), title, [member])
    cases.note(case, actor, f"Request filed\n{reasons}", "XXA 1")
    ballots.put(case, actor, "assignment")
    return case


@transaction.atomic
def propose_primary_market(
    actor: User, *, symbol: Security, market: str, reasons: str
) -> EligibilityRequest:
    """An empty market lifts an earlier designation."""
    require(actor, *SCHEDULERS)
    name = ListingMarket(market).label if market else "none"
    title = f"Designating the primary market of {symbol}: {name}"
    case = cases.begin(EligibilityRequest(security=symbol, market=market), title)
    cases.note(case, actor, f"Proposed\n{reasons}", "XXA 3(b)")
    ballots.put(case, actor, "designation")
    return case


@ballots.question(
    "assignment", Committee.ASSIGNMENT, "approve", "disapprove", need_reasons=("disapprove",)
)
@ballots.question(
    "designation", Committee.RULES, "approve", "disapprove", need_reasons=("disapprove",)
)
def _decided(case: EligibilityRequest, verdict: ballots.Verdict) -> None:
    kind, rule = (Kind.ASSIGN, "XXA 1") if case.specialist else (Kind.DESIGNATE, "XXA 3(b)")
    status, summary = "disapproved", "The request is disapproved."
    if verdict.choice == "approve":
        day = closures.calendar().next_trading_day(clock.today())
        security = _locked(case.security)
        if case.specialist and not _is_free(security):
            status, summary = "overtaken", f"Approved, but {security} has since been assigned."
        else:
            terms = {"specialist": case.specialist, "market": case.market}
            _schedule(verdict.actor, security, kind, day, f"Approved in case {case.pk}", **terms)
            status, summary = "approved", f"The request is approved, from {day}."
    cases.move(case, status, closed=True)
    verdict.publish(case, summary, rule)


@transaction.atomic
def assign(actor: User, *, symbol: Security, specialist: Member, **when_and_why: Any) -> Change:
    require(actor, *SCHEDULERS)
    _check_assignment(_locked(symbol), specialist)
    return _schedule(actor, symbol, Kind.ASSIGN, specialist=specialist, **when_and_why)


@transaction.atomic
def end_assignment(actor: User, *, symbol: Security, **when_and_why: Any) -> Change:
    require(actor, *SCHEDULERS)
    if _locked(symbol).specialist is None or _waiting(symbol, Kind.RETURN):
        raise Refused("not_assigned", "XXA 1", f"{symbol} has no assignment left to end.")
    return _schedule(actor, symbol, Kind.RETURN, **when_and_why)


@transaction.atomic
def call_off(actor: User, change: Change, *, reasons: str) -> None:
    require(actor, *SCHEDULERS)
    security = _locked(change.security)
    if not Change.waiting().filter(pk=change.pk).update(called_off_at=clock.now()):
        raise Refused("wrong_stage", "XXA 1", "This change has been made, or called off.")
    audit.record(actor, "Change called off", change, reason=reasons)
    if change.kind == Kind.ASSIGN:
        _tell_market_makers(security, f"{security} stays in the Electronic Book", reasons)


def apply_due_changes() -> None:
    """The sweep's job."""
    due = Change.waiting().filter(effective_on__lte=clock.today())
    for change in due.order_by("effective_on", "pk"):
        with transaction.atomic():
            security = _locked(change.security)
            if due.filter(pk=change.pk).update(applied_at=clock.now()):
                _apply(change, security)


def _apply(change: Change, security: Security) -> None:
    concerned = change.specialist or (security.specialist if change.kind == Kind.RETURN else None)
    if change.kind == Kind.DESIGNATE:
        security.designated_market = change.market
    else:
        securities.set_specialist(security, change.specialist)
    securities.save(None, security)
    audit.record(None, str(change.get_kind_display()), security, reason=change.reason)
    if concerned:
        notices.post(concerned, str(change), f"{change.reason}.", f"/market/{security}/")
    if change.kind == Kind.ASSIGN:
        reason = f"{security} has left the Electronic Book (Rule XXA 1)"
        for registration in security.registrations.filter(status__in=HELD):
            registrations.set_status(None, registration, Registration.Status.ENDED, reason)


def _schedule(
    actor: User, security: Security, kind: Kind, effective_on: date, reason: str, **terms: Any
) -> Change:
    if effective_on <= clock.today():
        raise ValidationError({"effective_on": "A change starts with a day: give a later one."})
    change = Change.objects.create(
        security=security, kind=kind, effective_on=effective_on, reason=reason, **terms
    )
    audit.record(actor, "Change scheduled", change, effective_on=effective_on, reason=reason)
    if kind == Kind.ASSIGN:
        subject = f"{security} leaves the Electronic Book on {effective_on}"
        _tell_market_makers(security, subject, "Your registration in it ends then.")
    return change


def _tell_market_makers(security: Security, subject: str, body: str) -> None:
    for registration in security.registrations.filter(status__in=HELD):
        notices.post(registration.member, subject, body, f"/market-making/{registration.pk}/")


def _check_assignment(security: Security, specialist: Member) -> None:
    if specialist.kind != Member.Kind.FLOOR or specialist.suspended:
        raise Refused(
            "not_floor_member", "XXA 1", "A specialist is a floor member in good standing."
        )
    if not _is_free(security):
        raise Refused("not_eligible", "XXA 1", f"{security} is out of the book, or is leaving it.")


def _is_free(security: Security) -> bool:
    return security.has_open_book and not _waiting(security, Kind.ASSIGN)


def _waiting(security: Security, kind: Kind) -> bool:
    return Change.waiting().filter(security=security, kind=kind).exists()


def _locked(security: Security) -> Security:
    return Security.objects.select_for_update(no_key=True).get(pk=security.pk)

"""A member's suspension for a term, which the sweep starts and ends."""

from typing import Any

from django.db import transaction
from django.db.models import Q, QuerySet
from django.dispatch import receiver

from chxoffice.core import clock, closures
from chxoffice.core.errors import Refused
from chxoffice.members.models import Member
from matching.controls import services as controls
from reviews.cases import services as cases
from reviews.discipline.models import CHARGE_RULE, Proceeding, Suspension

State = Suspension.State


def order(case: Proceeding, business_days: int) -> Suspension:
    """For services."""
    days = closures.calendar()
    first = days.add_trading_days(clock.today(), case.rules.suspension_delay_days)
    last = days.add_trading_days(first, business_days - 1)
    return Suspension.objects.create(case=case, member=case.member, first_day=first, last_day=last)


def _running(member: Member) -> QuerySet[Suspension]:
    return Suspension.objects.filter(member=member, state=State.RUNNING)


def follow_terms() -> None:
    """The sweep's job. Starts come first, so that one term runs into the next without a break."""
    today = clock.today()
    starting = Q(state=State.WAITING, first_day__lte=today)
    ending = Q(state=State.RUNNING, last_day__lt=today)
    if not Suspension.objects.filter(starting | ending).exists():
        return
    for due, act in ((starting, _start), (ending, _end)):
        for found in Suspension.objects.filter(due).order_by("pk"):
            with transaction.atomic():
                member, case = cases.lock_member(found.member_id), cases.lock(found.case)
                if term := Suspension.objects.filter(due, pk=found.pk).first():
                    cases.note(case, None, act(term, member), CHARGE_RULE)


def _start(term: Suspension, member: Member) -> str:
    other = _running(member).first()
    term.state, term.is_outlasted = State.RUNNING, other.is_outlasted if other else member.suspended
    term.save()
    if not member.suspended:
        reason = f"Under the decision in case {term.case_id}, {term}."
        controls.apply_suspension(None, member, suspended=True, reason=reason)
    return "The suspension began"


def _end(term: Suspension, member: Member) -> str:
    term.state = State.SERVED
    term.save()
    if term.is_outlasted or _running(member).exists():
        return "The term is served\nAnother suspension still holds."
    reason = f"The term in case {term.case_id} is served."
    controls.apply_suspension(None, member, suspended=False, reason=reason)
    return "The term is served"


@receiver(controls.suspending)
def keep_terms(member: Member, suspended: bool, **_: Any) -> None:
    """Staff may suspend a member beyond its term, and cannot cut the term short."""
    if suspended:
        _running(member).update(is_outlasted=True)
    elif term := _running(member).order_by("last_day").last():
        raise Refused(
            "term_running", CHARGE_RULE, f"Case {term.case_id} suspends {member.pk} {term}."
        )

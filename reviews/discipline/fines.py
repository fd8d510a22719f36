from datetime import date
from functools import cache
from typing import Any

from dateutil.relativedelta import relativedelta
from django.db import transaction
from django.db.models import QuerySet

from chxoffice.core.errors import Refused
from chxoffice.core.roles import Role, require
from chxoffice.members.models import Member, User
from chxoffice.rulebook import services as rulebook
from reviews.cases import deadlines, timeliness
from reviews.cases import services as cases
from reviews.cases.periods import Periods
from reviews.committees import ballots
from reviews.committees.models import Committee
from reviews.discipline import exhibits, payments
from reviews.discipline.models import ENFORCERS, PAYMENT, VOID, Fine, lock
from reviews.discipline.proceedings import attach_evidence, require_breach
from reviews.registrations.models import QuotingDay

RULE = "XII 9"
QUOTING = "XXA 6(b)"


def _standing(member: str, rule: str) -> QuerySet[Fine]:
    fines = Fine.objects.filter(member=member, rule=rule).exclude(status__in=VOID)
    return fines.select_related("breach").order_by("pk")


class Tariff:
    """What fines would come to now. The schedule in force on the day of the conduct sets them."""

    def __init__(self) -> None:
        self.rules_on = cache(Periods.on)
        self.fined = cache(self._fined)

    @staticmethod
    def _fined(member: str, rule: str) -> list[date]:
        return [fine.day for fine in _standing(member, rule) if fine.day]

    def price(self, member: str, rule: str, day: date) -> tuple[int, int]:
        """Which offence it is, and its dollars."""
        return self.after(self.fined(member, rule), rule, day)

    def after(self, fined: list[date], rule: str, day: date) -> tuple[int, int]:
        rules = self.rules_on(day)
        span = relativedelta(months=rules.fine_lookback_months)
        offence = _offence(day, fined, span)
        schedule = rules.minor_fines.quoting if rule == QUOTING else rules.other_minor_fines
        return offence, schedule[:offence][-1]


@transaction.atomic
def impose(actor: User, *, breach: QuotingDay) -> Fine:
    require(actor, *ENFORCERS)
    rulebook.require_in_force(RULE)
    member = cases.lock_member(breach.registration.member_id)
    require_breach(breach, RULE)
    if Fine.objects.filter(breach=breach).exists():
        raise Refused("already_fined", RULE, "That breach has been fined.")
    offence, dollars = Tariff().price(member.pk, QUOTING, breach.day)
    fine = Fine(member=member, breach=breach, offence=offence, dollars=dollars)
    cases.begin(fine, f"${dollars:,} fine for quoting: {breach}", [member], "imposed")
    attach_evidence(fine, breach)
    found = f"Its market was two-sided for {breach.record.percent} of the time, against Rule"
    return _decide(actor, fine, breach.day, f"{found} {QUOTING}.")


@transaction.atomic
def impose_for(
    actor: User,
    *,
    member: Member,
    rule: str,
    conduct_on: date,
    grounds: str,
    dollars: int | None = None,
    **evidence: Any,
) -> Fine:
    """Under any rule. `dollars` is what the actor expects, and any other amount is refused."""
    require(actor, *ENFORCERS)
    rulebook.require_in_force(RULE)
    broken, member = exhibits.rule_on(rule, conduct_on), cases.lock_member(member.pk)
    exhibits.refuse_repeat(member.pk, rule, conduct_on, grounds, **evidence)
    offence, amount = Tariff().price(member.pk, rule, conduct_on)
    if dollars not in (None, amount):
        raise Refused(
            "other_amount", RULE, f"This is offence {offence}, so the fine is ${amount:,}."
        )
    fine = Fine(member=member, rule=rule, conduct_on=conduct_on, grounds=grounds)
    fine.offence, fine.dollars = offence, amount
    title = f"${amount:,} fine on {member.pk} under Rule {rule} ({broken.title}), for {conduct_on}"
    cases.begin(fine, title, [member], "imposed")
    _decide(actor, fine, conduct_on, f"{grounds}\n\nThat was against Rule {rule}.")
    exhibits.attach(actor, fine, **evidence)
    return fine


def _decide(actor: User, fine: Fine, day: date, found: str) -> Fine:
    label, period = "Contesting the fine", fine.rules.fine_contest_days
    due = deadlines.start(fine, "contest", label, RULE, fine.member, business_days=period).due_at
    months = Periods.on(day).fine_lookback_months
    cases.decide(
        fine,
        actor,
        outcome="fine",
        summary=f"{fine.member} is fined ${fine.dollars:,}.",
        reasons=f"{found} This is offence {fine.offence} in {months} months.",
        rule=RULE,
        recourse=f"You may contest the fine until {cases.spoken(due)}. {payments.demand(fine)}",
    )
    return fine


def _offence(day: date, fined: list[date], span: relativedelta) -> int:
    """Count in the fullest rolling period that holds the day, so fines may come in any order."""
    ends = [end for end in (day, *fined) if end - span < day <= end]
    return 1 + max(sum(end - span < other <= end for other in fined) for end in ends)


timeliness.in_business_days("contest", "fine_contest_days")
deadlines.ON_LAPSE["contest"] = lambda fine: cases.move(fine, "final", closed=True)


@transaction.atomic
def contest(actor: User, fine: Fine, *, reasons: str) -> None:
    fine = cases.lock(fine)
    cases.own_firm(actor, fine)
    deadlines.check(fine, "contest")
    cases.expect(fine, RULE, "imposed")
    deadlines.use(fine, "contest")
    deadlines.meet(fine, PAYMENT)
    cases.move(fine, "contested")
    cases.note(fine, actor, f"Fine contested\n{reasons}", RULE)
    ballots.put(fine, actor, "fine")


@transaction.atomic
def vote(actor: User, fine: Fine, **fields: Any) -> None:
    ballots.vote(actor, lock(fine), **fields)


@ballots.question("fine", Committee.FLOOR, "uphold", "dismiss", need_reasons=("uphold",))
def _decided(fine: Fine, verdict: ballots.Verdict) -> None:
    status = "upheld" if verdict.choice == "uphold" else "dismissed"
    cases.move(fine, status, closed=True)
    money = payments.demand(fine) if status == "upheld" else fine.payment_standing
    recourse = f"{cases.FINAL} {money.removesuffix('.')}." if money else cases.FINAL
    verdict.publish(fine, f"The fine is {status}.", RULE, recourse)
    if status == "dismissed":
        exhibits.release(None, fine)
        reprice_after(fine)


def reprice_after(void: Fine) -> None:
    """For services, which have locked the member. Later fines are priced without this one."""
    tariff, fined = Tariff(), list[date]()
    for fine in _standing(void.member_id, void.rule):
        assert fine.day
        offence, dollars = tariff.after(fined, fine.rule, fine.day)
        if offence < fine.offence:
            _correct(cases.lock(fine), offence, min(dollars, fine.dollars), void)
        fined.append(fine.day)


def _correct(fine: Fine, offence: int, dollars: int, void: Fine) -> None:
    """By a new decision. Earlier ones stay as written, and the case has the amount in force."""
    was, now = f"${fine.dollars:,}", f"${dollars:,}"
    reasons = f"The fine in case {void.pk} is {void.status}, and counts as no offence."
    reasons += f" This is therefore offence {offence}, and not offence {fine.offence}."
    fine.offence, fine.dollars, fine.title = offence, dollars, fine.title.replace(was, now, 1)
    fine.save()
    payments.follow_amount(fine)
    rest = "Your contest goes on." if fine.status == "contested" else cases.FINAL
    if fine.status == "imposed" and (right := deadlines.latest(fine, "contest")):
        rest = f"You may contest the fine until {cases.spoken(right.due_at)}."
    cases.decide(
        fine,
        None,
        by="The Exchange",
        outcome="fine",
        summary=f"The fine stays at {now}, as offence {offence}."
        if was == now
        else f"The fine is reduced from {was} to {now}.",
        reasons=reasons,
        rule=RULE,
        recourse=f"{rest} {fine.payment_standing}.",
    )
    if fine.owed < 0:
        cases.tell_staff(fine, Role.SECRETARY, "a refund is due")

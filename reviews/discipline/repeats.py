"""The same conduct is not punished twice under one rule."""

from collections.abc import Sequence
from datetime import date, datetime
from itertools import product

from django.db.models import Q, QuerySet, prefetch_related_objects

from chxoffice.core.errors import Refused
from reviews.cases import services as cases
from reviews.cases.models import Case
from reviews.discipline.models import CHARGE_RULE, VOID, Exhibit

SIDES = "trade__executions__order"


def standing(member: str, rule: str) -> QuerySet[Case]:
    under = Q(fine__rule=rule) | Q(proceeding__rule=rule, proceeding__reinstatement=False)
    return Case.objects.filter(under, parties=member).exclude(status__in=VOID)


def held_in(among: QuerySet[Case]) -> list[Exhibit]:
    held = Exhibit.objects.filter(case__in=among).select_related("alert", "order", "trade")
    return list(held.prefetch_related(SIDES))


def leave_out(new: Exhibit, held: Sequence[Exhibit]) -> None:
    """Of an alert that went on after it was charged, keep only the further conduct."""
    earlier = {old.part.ends: old for old in held if old.alert_id == new.alert_id}
    if not earlier or (until := max(earlier)) >= new.part.ends:
        return
    taken = {id for old in earlier.values() for id in old.order_ids}
    new.order_ids = [id for id in new.order_ids if id not in taken]
    new.episodes = [each for each in new.episodes if datetime.fromisoformat(each[1]) > until]
    new.starts = max([until, *(datetime.fromisoformat(each[0]) for each in new.episodes[:1])])
    new.text += f" This exhibit is only what came after {cases.spoken(until)}:"
    new.text += f" the rest is in case {earlier[until].case_id}."


def refuse_evidence(member: str, new: Sequence[Exhibit], held: Sequence[Exhibit]) -> None:
    """An alert, its orders and their trades are one conduct, however it is attached."""
    prefetch_related_objects(new, SIDES)
    for one, old in product(new, held):
        if _overlap(member, one, old):
            name = f"{one.record._meta.verbose_name} {one.record.pk}"
            raise _refusal(old.case_id, f"it covers the conduct in {name}")


def _overlap(member: str, one: Exhibit, other: Exhibit) -> bool:
    if (one.security_id, one.record.day) != (other.security_id, other.record.day):
        return False
    if type(one.record) is type(other.record) and not one.alert:
        return bool(one.record == other.record)
    if one.alert and one.alert == other.alert:
        return one.part.ends <= other.part.ends
    for trade, alert in ((one.trade, other), (other.trade, one)):
        if trade and alert.alert and not alert.part.starts <= trade.at <= alert.part.ends:
            return False
    return not _orders(member, one).isdisjoint(_orders(member, other))


def _orders(member: str, exhibit: Exhibit) -> set[str]:
    """By the member's own ids for them."""
    if exhibit.trade:
        sides = exhibit.trade.executions.all()
        return {side.order.client_id for side in sides if side.order and side.member_id == member}
    return {exhibit.order.client_id} if exhibit.order else set(exhibit.order_ids)


def refuse_grounds(among: QuerySet[Case], day: date, grounds: str) -> None:
    for case in among.filter(Q(fine__conduct_on=day) | Q(proceeding__conduct_on=day)):
        if _words(case.specific.grounds) == _words(grounds):
            raise _refusal(case.pk, "it has the same day and grounds")


def _words(text: str) -> list[str]:
    return text.casefold().rstrip(". ").split()


def _refusal(case: int, why: str) -> Refused:
    return Refused("already_charged", CHARGE_RULE, f"Case {case} is about this already: {why}.")

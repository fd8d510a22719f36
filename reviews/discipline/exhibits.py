"""What a charge rests on: a rule in force on the day, and the member's own records."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction

from chxoffice.core import clock
from chxoffice.core.errors import Refused
from chxoffice.core.roles import Role, require
from chxoffice.members.models import Member, User
from chxoffice.rulebook import versions
from chxoffice.rulebook.filed import Rule
from chxoffice.tables.account import counted
from matching.trading.models import Order, Trade
from reviews.cases import services as cases
from reviews.cases.models import Case
from reviews.discipline.models import (
    BEFORE_THE_HEARING,
    CHARGE_RULE,
    ENFORCERS,
    Exhibit,
    Fine,
    Proceeding,
)
from reviews.surveillance import alerts as desk
from reviews.surveillance import inquiries
from reviews.surveillance.models import Alert

ADDERS = (*ENFORCERS, Role.ANALYST)
GATHERING = (*BEFORE_THE_HEARING, "imposed")  # before any vote on it


def rule_on(citation: str, day: date) -> Rule:
    if day > clock.today():
        raise ValidationError({"conduct_on": "That day has yet to come."})
    if citation not in versions.known():
        raise ValidationError({"rule": f"The rulebook has no Rule {citation}."})
    rule = versions.rulebook(day).get(citation)
    if rule is None or rule.reserved:
        raise Refused("not_in_force", CHARGE_RULE, f"Rule {citation} was not in force on {day}.")
    return rule


def check(
    member: str,
    alerts: Iterable[Alert] = (),
    orders: Iterable[Order] = (),
    trades: Iterable[Trade] = (),
) -> None:
    """The member reads its case, so nothing in it may be another's."""
    if Member.objects.filter(pk=member, kind=Member.Kind.ITS).exists():
        raise ValidationError({"member": f"{member} is another market, and no member of ours."})
    strangers = {
        "alerts": [alert.pk for alert in alerts if alert.member_id != member],
        "orders": [order.pk for order in orders if order.member_id != member],
        "trades": [trade.pk for trade in trades if member not in (trade.buyer_id, trade.seller_id)],
    }
    if faults := {name: found[0] for name, found in strangers.items() if found}:
        raise ValidationError(
            {name: f"Number {pk} is not {member}'s." for name, pk in faults.items()}
        )


def refuse_repeat(member: str, rule: str, day: date, grounds: str, alerts: Sequence[Alert]) -> None:
    """The same conduct is not charged twice under one rule, unless it was dismissed."""
    for kind in (Proceeding, Fine):
        standing = kind.objects.filter(parties=member, rule=rule).exclude(status="dismissed")
        same = (c for c in standing.filter(conduct_on=day) if _words(c.grounds) == _words(grounds))
        if case := next(same, None) or standing.filter(exhibits__alert__in=alerts).first():
            raise Refused("already_charged", CHARGE_RULE, f"Case {case.pk} is about this already.")


def _words(text: str) -> list[str]:
    return text.casefold().rstrip(". ").split()


def attach(
    actor: User,
    case: Proceeding | Fine,
    alerts: Sequence[Alert] = (),
    orders: Sequence[Order] = (),
    trades: Sequence[Trade] = (),
) -> int:
    """For services. Returns how many were not there before."""
    member, new = case.member.pk, []
    check(member, alerts, orders, trades)
    have = {
        name: set(case.exhibits.values_list(name, flat=True))
        for name in ("alert", "order", "trade")
    }
    for pk in sorted({alert.pk for alert in alerts} - have["alert"]):
        alert = desk.lock(Alert(pk=pk))
        held = {name: getattr(alert, name) for name in ("starts", "ends", "episodes", "order_ids")}
        text = f"On {alert.day}: {alert.why}"
        new.append(Exhibit(alert=alert, security=alert.security, text=text, **held))
        inquiries.attach_orders(case, alert)
        desk.step(alert, actor, "Alert attached to a case", case.title, Alert.Status.CHARGED, case)
    for order in dict.fromkeys(order for order in orders if order.pk not in have["order"]):
        terms = f"{order.side.replace('_', ' ')} {order.quantity:,} {order.security_id}"
        text = f"Order {order.client_id} of {cases.spoken(order.entered_at)}: {terms}"
        text += f" at {order.price or 'the market'}."
        new.append(Exhibit(order=order, security_id=order.security_id, text=text))
    for trade in dict.fromkeys(trade for trade in trades if trade.pk not in have["trade"]):
        sides = {"bought": trade.buyer_id, "sold": trade.seller_id}
        did = " and ".join(word for word, party in sides.items() if party == member)
        text = f"Trade {trade.pk} of {cases.spoken(trade.at)}: {member} {did} {trade.quantity:,}"
        text += f" {trade.security_id} at {trade.price}."
        new.append(Exhibit(trade=trade, security_id=trade.security_id, text=text))
    for exhibit in new:
        exhibit.case = case
    return len(Exhibit.objects.bulk_create(new))


@transaction.atomic
def add(actor: User, case: Case, **evidence: Any) -> None:
    require(actor, *ADDERS)
    locked = cases.lock(case).specific
    cases.expect(locked, CHARGE_RULE, *GATHERING)
    if not any(evidence.values()):
        raise ValidationError("Name an alert, an order or a trade.")
    if count := attach(actor, locked, **evidence):
        cases.note(locked, actor, f"Evidence added: {counted(count, 'exhibit')}", CHARGE_RULE)
        cases.tell_parties(locked, "more evidence", "The Exchange has added to its evidence.")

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
from reviews.discipline import repeats
from reviews.discipline.models import (
    BEFORE_THE_HEARING,
    CHARGE_RULE,
    ENFORCERS,
    VOID,
    Exhibit,
    Fine,
    Proceeding,
    lock,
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


def check_day(day: date | None, records: Iterable[Alert | Order | Trade]) -> None:
    """The day chooses the rule's text and the offence's number, so an exhibit must be of it."""
    days = sorted({record.day for record in records})
    if day and days and day not in days:
        of = ", ".join(map(str, days))
        raise Refused(
            "other_day",
            CHARGE_RULE,
            f"No exhibit is of {day}, the day of the conduct. They are of {of}.",
        )


def refuse_repeat(
    member: str,
    rule: str,
    day: date,
    grounds: str,
    alerts: Sequence[Alert] = (),
    orders: Sequence[Order] = (),
    trades: Sequence[Trade] = (),
) -> None:
    """For a new case. It may have the grounds of an earlier one whose alert went on."""
    standing = repeats.standing(member, rule)
    held = repeats.held_in(standing)
    repeats.refuse_evidence(member, _draft(member, held, alerts, orders, trades), held)
    repeats.refuse_grounds(standing.exclude(exhibits__alert__in=alerts), day, grounds)


def _draft(
    member: str,
    held: Sequence[Exhibit],
    alerts: Sequence[Alert],
    orders: Sequence[Order],
    trades: Sequence[Trade],
) -> list[Exhibit]:
    check(member, alerts, orders, trades)
    new = []
    for alert in dict.fromkeys(alerts):
        part = {name: getattr(alert, name) for name in Exhibit.PART}
        text = f"On {alert.day}: {alert.why}"
        new.append(Exhibit(alert=alert, security_id=alert.security_id, text=text, **part))
        repeats.leave_out(new[-1], held)
    for order in dict.fromkeys(orders):
        terms = f"{order.side.replace('_', ' ')} {order.quantity:,} {order.security_id}"
        text = f"Order {order.client_id} of {cases.spoken(order.entered_at)}: {terms}"
        text += f" at {order.price or 'the market'}."
        new.append(Exhibit(order=order, security_id=order.security_id, text=text))
    for trade in dict.fromkeys(trades):
        sides = {"bought": trade.buyer_id, "sold": trade.seller_id}
        did = " and ".join(word for word, party in sides.items() if party == member)
        text = f"Trade {trade.pk} of {cases.spoken(trade.at)}: {member} {did} {trade.quantity:,}"
        text += f" {trade.security_id} at {trade.price}."
        new.append(Exhibit(trade=trade, security_id=trade.security_id, text=text))
    return new


def attach(
    actor: User,
    case: Proceeding | Fine,
    alerts: Sequence[Alert] = (),
    orders: Sequence[Order] = (),
    trades: Sequence[Trade] = (),
) -> int:
    """For services, which have locked the member. Returns how many were not there before."""
    member, own = case.member.pk, repeats.held_in(Case.objects.filter(pk=case.pk))
    others = repeats.held_in(repeats.standing(member, case.rule).exclude(pk=case.pk))
    others = [] if isinstance(case, Proceeding) and case.reinstatement else others
    locked = [desk.lock(alert) for alert in sorted(alerts, key=lambda alert: alert.pk)]
    have = {(old.record, old.ends) for old in own}
    drafts = _draft(member, [*own, *others], locked, orders, trades)
    new = [each for each in drafts if (each.record, each.ends) not in have]
    check_day(case.conduct_on, [each.record for each in [*own, *new]])
    repeats.refuse_evidence(member, new, others)
    for exhibit in new:
        exhibit.case = case
        if alert := exhibit.alert:
            inquiries.attach_orders(case, exhibit.part)
            action = "Alert attached to a case"
            desk.step(alert, actor, action, case.title, Alert.Status.CHARGED, case)
    return len(Exhibit.objects.bulk_create(new))


def release(actor: User | None, case: Case) -> None:
    """For services, once a case is dismissed or withdrawn: its alerts go back to the desk."""
    for found in Alert.objects.filter(pk__in=case.exhibits.values("alert")).order_by("pk"):
        alert = desk.lock(found)
        holding = Exhibit.objects.filter(alert=alert, ends__gte=alert.ends)
        desk.hand_back(alert, actor, case, holding.exclude(case__status__in=VOID).exists())


@transaction.atomic
def add(actor: User, case: Case, **evidence: Any) -> None:
    require(actor, *ADDERS)
    locked = lock(case.specific)
    cases.expect(locked, CHARGE_RULE, *GATHERING)
    if not any(evidence.values()):
        raise ValidationError("Name an alert, an order or a trade.")
    if count := attach(actor, locked, **evidence):
        cases.note(locked, actor, f"Evidence added: {counted(count, 'exhibit')}", CHARGE_RULE)
        cases.tell_parties(locked, "more evidence", "The Exchange has added to its evidence.")

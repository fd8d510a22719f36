"""Each change is journaled in every partition, so that replay stays exact."""

from datetime import timedelta
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import Q, QuerySet
from django.dispatch import Signal

from chxoffice.core import audit, clock
from chxoffice.core.roles import FIRM, Role, require
from chxoffice.members.models import Member, User
from chxoffice.notices import services as notices
from matching.controls.models import Countdown
from matching.engine import commands
from matching.journal import intake
from matching.journal.models import Partition, Record
from matching.securities.models import Security
from matching.trading import feed

SUSPENDERS = (Role.OPERATOR, Role.SECRETARY, Role.CEO)
PULLED = "Kill switch turned on"
SETTINGS = (
    "suspended",
    "blocked",
    "max_quantity",
    "max_value",
    "max_percent_through",
    "prevent_self_trade",
)
suspending = Signal()  # staff are about to suspend or reinstate a locked member; a term may object


@transaction.atomic
def set_suspended(actor: User, member: Member, *, suspended: bool, reason: str) -> None:
    require(actor, *SUSPENDERS)
    Member.objects.select_for_update(no_key=True).get(pk=member.pk)
    suspending.send(Member, member=member, suspended=suspended)
    apply_suspension(actor, member, suspended=suspended, reason=reason)


def apply_suspension(actor: User | None, member: Member, *, suspended: bool, reason: str) -> None:
    """For services. With no actor, a term has begun or ended."""
    word = "suspended" if suspended else "reinstated"
    _change(actor, member, f"Member {word}", {"suspended": suspended}, reason=reason)
    notices.post(member, f"{member} is {word}", f"{reason} (Rule XVII)", "/firm/")


@transaction.atomic
def set_limits(actor: User, member: Member, **limits: Any) -> None:
    _require_own(actor, member, Role.FIRM_ADMIN)
    _change(actor, member, "Limits set", limits)


@transaction.atomic
def set_kill_switch(actor: User, member: Member, *, on: bool) -> None:
    """Any trader may pull it. Only the firm's administrator, or an operator, releases it."""
    if not actor.has_role(Role.OPERATOR):
        _require_own(actor, member, *(FIRM if on else [Role.FIRM_ADMIN]))
    action = PULLED if on else "Kill switch released"
    _change(actor, member, action, {"blocked": on})
    notices.post(member, action, f"By {actor}.", "/firm/")


@transaction.atomic
def cancel_all(actor: User, member: Member, *, symbol: Security | None = None) -> Record:
    """Returns its command in the first partition."""
    _require_own(actor, member, *FIRM)
    command = commands.CancelAll(member=member.pk, symbol=symbol.pk if symbol else None)
    return Record.objects.get(pk=intake.broadcast(actor, command)[0].pk)


def cancelled_by(member: str, first: Record) -> list[dict[str, Any]] | None:
    """What one cancel-all cancelled. None: some partition has yet to run it."""
    same = {"type": first.type, "body": first.body, "received_at": first.received_at}
    twins = Record.objects.filter(pk__gte=first.pk, **same).order_by("pk")
    records = [twins.filter(partition=partition)[0] for partition in Partition.ids()]
    if any(record.seq is None for record in records):
        return None
    events = (row.fields() for record in records for row in feed.caused_by(member, record))
    return [
        {name: event[name] for name in ("id", "symbol", "quantity")}
        for event in events
        if event["event"] == "cancelled"
    ]


@transaction.atomic
def cancel_after(actor: User, member: Member, *, seconds: int) -> None:
    """0 disarms it. A renewal is not audited, since one may come each second."""
    _require_own(actor, member, *FIRM)
    _run_out(Countdown.objects.filter(pk=member.pk))  # a late renewal does not beat a late sweep
    if not seconds:
        if Countdown.objects.filter(pk=member.pk).delete()[0]:
            audit.record(actor, "Cancel-after disarmed", member)
        return
    wait = timedelta(seconds=seconds)
    times = {"due_at": clock.now() + wait, "real_due_at": clock.real_now() + wait}
    if Countdown.objects.update_or_create({"armed_by": actor, **times}, member=member)[1]:
        audit.record(actor, "Cancel-after armed", member, seconds=seconds)


def run_out_countdowns() -> None:
    """The sweep's job."""
    _run_out(Countdown.objects.all())


def _run_out(countdowns: QuerySet[Countdown]) -> None:
    due = countdowns.filter(Q(due_at__lte=clock.now()) | Q(real_due_at__lte=clock.real_now()))
    for countdown in due.select_related("member", "armed_by"):
        with transaction.atomic():
            if due.filter(pk=countdown.pk).delete()[0]:
                member, what = countdown.member, "Cancel-after ran out"
                intake.broadcast(countdown.armed_by, commands.CancelAll(member=member.pk))
                audit.record(None, what, member)
                notices.post(member, what, "Your firm's open orders are cancelled.", "/orders/")


def _require_own(actor: User, member: Member, *roles: Role) -> None:
    require(actor, *roles)
    if actor.member_id != member.pk:
        raise PermissionDenied("This is another firm.")


def _change(
    actor: User | None, member: Member, action: str, changes: dict[str, Any], **why: str
) -> None:
    member = Member.objects.select_for_update(no_key=True).get(pk=member.pk)
    changed = audit.assign(member, changes)
    member.save(update_fields=list(changes))
    settings = {name: getattr(member, name) for name in SETTINGS}
    intake.broadcast(actor, commands.read({"type": "member", "member": member.pk, **settings}))
    audit.record(actor, action, member, **changed, **why)

"""Each change is journaled in every partition, so that replay stays exact."""

from typing import Any

from django.core.exceptions import PermissionDenied
from django.db import transaction

from chxoffice.core import audit
from chxoffice.core.roles import FIRM, Role, require
from chxoffice.members.models import Member, User
from chxoffice.notices import services as notices
from matching.engine import commands
from matching.journal import intake
from matching.securities.models import Security

SUSPENDERS = (Role.OPERATOR, Role.SECRETARY, Role.CEO)
PULLED = "Kill switch turned on"
SETTINGS = ("suspended", "blocked", "max_quantity", "max_value", "prevent_self_trade")


@transaction.atomic
def set_suspended(actor: User, member: Member, *, suspended: bool, reason: str) -> None:
    require(actor, *SUSPENDERS)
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
def cancel_all(actor: User, member: Member, *, symbol: Security | None = None) -> None:
    _require_own(actor, member, *FIRM)
    intake.broadcast(
        actor, commands.CancelAll(member=member.pk, symbol=symbol.pk if symbol else None)
    )


def _require_own(actor: User, member: Member, *roles: Role) -> None:
    require(actor, *roles)
    if actor.member_id != member.pk:
        raise PermissionDenied("This is another firm.")


def _change(actor: User, member: Member, action: str, changes: dict[str, Any], **why: str) -> None:
    member = Member.objects.select_for_update(no_key=True).get(pk=member.pk)
    changed = audit.assign(member, changes)
    member.save(update_fields=list(changes))
    settings = {name: getattr(member, name) for name in SETTINGS}
    intake.broadcast(actor, commands.read({"type": "member", "member": member.pk, **settings}))
    audit.record(actor, action, member, **changed, **why)

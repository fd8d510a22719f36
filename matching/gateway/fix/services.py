"""Managing FIX sessions, which operators and a firm's administrators do; and logging on to one."""

from typing import Any

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction

from chxoffice.core import audit, clock
from chxoffice.core.calendar import CHICAGO
from chxoffice.core.roles import FIRM, Role, require
from chxoffice.members import authentication
from chxoffice.members.models import User
from chxoffice.members.services import digest
from matching.gateway import links
from matching.gateway.fix.codec import Message
from matching.gateway.fix.session import terms_fault
from matching.gateway.gathering import Sender
from matching.gateway.models import FixSession, Link
from matching.trading.feed import Feed

MANAGERS = (Role.OPERATOR, Role.FIRM_ADMIN)


def may_manage(actor: User, member: str | None) -> bool:
    return actor.has_role(Role.OPERATOR) or (
        actor.has_role(Role.FIRM_ADMIN) and actor.member_id == member
    )


def _require_control(actor: User, member: str | None) -> None:
    require(actor, *MANAGERS)
    if not may_manage(actor, member):
        raise PermissionDenied("This is another firm.")


@transaction.atomic
def add(actor: User, *, comp_id: str, user: User, **settings: Any) -> FixSession:
    """It hears of what happens from now on."""
    _require_control(actor, user.member_id)
    row = FixSession(comp_id=comp_id, user=user, cursor=Feed.end(), **settings)
    _check(row)
    row.member_id = user.member_id or ""
    if not actor.has_role(Role.OPERATOR) and comp_id.partition("-")[0] != user.member_id:
        raise ValidationError(
            {"comp_id": f"Use {user.member_id}, or begin it with {user.member_id}-."}
        )
    if row.is_for_tests and not clock.is_sandbox():
        raise ValidationError("Outside a sandbox, every session needs a token.")
    row.full_clean()
    row.save(force_insert=True)
    audit.record(actor, "FIX session added", row, user=user, **settings)
    return row


@transaction.atomic
def change(actor: User, row: FixSession, **settings: Any) -> None:
    """Cancel-on-disconnect changes at once. A new user, or disabling it, ends its connection."""
    _require_control(actor, row.member_id)
    row = _lock(row)
    changes = audit.assign(row, settings)
    if "user" in changes and row.user.member_id != row.member_id:
        raise ValidationError({"user": f"The session stays with {row.member_id}."})
    if "user" in changes or "cancel_on_disconnect" in changes:
        _check(row)
    row.save(update_fields=list(settings))
    Link.objects.filter(pk=row.via).update(cancels=row.cancel_on_disconnect)
    if "user" in changes or not row.is_enabled:
        links.cut(row.via)
    if changes:
        audit.record(actor, "FIX session changed", row, **changes)


@transaction.atomic
def reset(actor: User, row: FixSession) -> None:
    _require_control(actor, row.member_id)
    row = _lock(row)
    links.cut(row.via)
    audit.record(
        actor, "FIX sequence numbers reset", row, expected=row.next_in, to_send=row.next_out
    )
    _start_again(row)
    row.save()


@transaction.atomic
def disconnect(actor: User, row: FixSession) -> None:
    _require_control(actor, row.member_id)
    links.cut(_lock(row).via)
    audit.record(actor, "FIX session disconnected", row)


def _lock(row: FixSession) -> FixSession:
    """Its link first, as its connection's turns do."""
    list(Link.objects.select_for_update().filter(pk=row.via))
    return FixSession.objects.select_for_update().get(pk=row.pk)


def _check(row: FixSession) -> None:
    if not row.user.has_role(*(FIRM if row.is_drop_copy else [Role.TRADER])):
        raise ValidationError(
            {"user": "It needs an active user of a firm: a trader, to send orders."}
        )
    if row.is_drop_copy and row.cancel_on_disconnect:
        raise ValidationError({"cancel_on_disconnect": "A drop copy has no orders."})


def _start_again(row: FixSession) -> None:
    row.epoch, row.next_in, row.next_out = row.epoch + 1, 1, 1


class Unwelcome(Exception):
    """The connection is closed without a word. The session's page says why."""


@transaction.atomic
def log_on(logon: Message, address: str) -> tuple[FixSession, Sender]:
    """Raises Unwelcome."""
    row = find(logon)
    if row is None or not row.is_enabled:
        raise Unwelcome("The session is disabled.")
    sender = Sender(row.user, "")
    if not (row.is_for_tests and clock.is_sandbox()):
        key = digest(logon.get("96", "").encode(errors="replace").decode())
        if (user := authentication.holders([key]).get(key)) != row.user or user is None:
            raise Unwelcome(f"RawData (96) was not a token of {row.user}.")
        sender = Sender(user, key)
    if not sender.user.has_role(*FIRM) or sender.user.member_id != row.member_id:
        raise Unwelcome(f"{row.user} no longer acts for {row.member_id}.")
    row = _lock(row)
    if not (link := links.acquire(row.via, sender.user, row.cancel_on_disconnect)):
        raise Unwelcome("It was logged on already.")
    if row.is_for_tests or (logon.is_flagged("141") and not terms_fault(logon)):
        _start_again(row)
    row.cursor = Feed.end() if row.is_for_tests else row.cursor
    row.logged_on_at, row.address = clock.real_now(), address[:100]
    row.save()
    return row, sender._replace(link=link)


def find(message: Message) -> FixSession | None:
    name = message.get("49", "")
    rows = FixSession.objects.select_related("user")
    return rows.filter(pk=name).first() if name.isascii() and name.isprintable() else None


def note_problem(message: Message, problem: str) -> None:
    if row := find(message):
        text = f"{clock.real_now().astimezone(CHICAGO):%Y-%m-%d %H:%M:%S}: {problem}"
        FixSession.objects.filter(pk=row.pk).update(last_problem=text[:300])

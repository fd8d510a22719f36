import hashlib
import secrets
from typing import Any

import axes.utils
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction

from chxoffice.core import audit, clock
from chxoffice.core.roles import STAFF, Role, require
from chxoffice.members.models import CONTACTS, Member, Token, User


@transaction.atomic
def add_member(
    actor: User, *, code: str, name: str, kind: str, email: str = "", **contacts: str
) -> Member:
    require(actor, Role.OPERATOR)
    member = Member(code=code.upper(), name=name, kind=kind, email=email, **_only(contacts))
    member.full_clean()
    member.save(force_insert=True)
    audit.record(actor, "Member added", member, name=name, kind=kind)
    return member


@transaction.atomic
def change_member(
    actor: User, member: Member, *, name: str, kind: str, email: str = "", **contacts: str
) -> None:
    """Of `CONTACTS`, what is not given stays."""
    require(actor, Role.OPERATOR)
    member = Member.objects.select_for_update().get(pk=member.pk)
    changes = audit.assign(member, {"name": name, "kind": kind, "email": email} | _only(contacts))
    member.full_clean()
    if not member.is_member and member.users.exists():
        raise ValidationError({"kind": "A firm that has users must stay a member."})
    member.save()
    audit.record(actor, "Member changed", member, **changes)


def _only(contacts: dict[str, str]) -> dict[str, str]:
    if others := contacts.keys() - set(CONTACTS):
        raise TypeError(f"A member's contacts do not include {', '.join(others)}.")
    return contacts


@transaction.atomic
def add_user(actor: User, *, username: str, password: str | None, **fields: Any) -> User:
    """With no password, the user cannot sign in until one is set."""
    user = User(username=username, date_joined=clock.now(), **fields)
    require_control(actor, user)
    if User.objects.filter(username__iexact=username).exists():
        raise ValidationError({"username": "A user with that username already exists."})
    if password is None:
        user.set_unusable_password()
    else:
        _set_password(user, password)
    _save_user(user)
    audit.record(actor, "User added", user, **fields)
    return user


@transaction.atomic
def change_user(actor: User, user: User, **fields: Any) -> None:
    """Names, email, member, roles and whether the user is active."""
    user = User.objects.select_for_update().get(pk=user.pk)
    require_control(actor, user)
    roles = set(user.roles)
    changes = audit.assign(user, fields)
    require_control(actor, user)  # of the user as changed, too
    if user == actor and (set(user.roles) != roles or not user.is_active):
        raise ValidationError("Someone else must change your roles or deactivate you.")
    _save_user(user)
    if not changes.keys().isdisjoint(["email", "is_active", "member", "member_id"]):
        user.end_links()
    audit.record(actor, "User changed", user, **changes)


@transaction.atomic
def set_password(actor: User, user: User, *, password: str) -> None:
    if actor != user:
        require_control(actor, user)
    _set_password(user, password)
    user.save(update_fields=["password"])
    user.end_links()
    audit.record(actor, "Password set", user)


@transaction.atomic
def issue_token(actor: User, user: User, *, name: str) -> str:
    """The new token's secret, which is not stored."""
    if actor != user:
        require_control(actor, user)
    secret = f"chx_{secrets.token_hex(24)}"
    token = Token(
        user=user, name=name, prefix=secret[:10], digest=digest(secret), created_at=clock.now()
    )
    token.full_clean()
    token.save()
    audit.record(actor, "Token issued", token, user=user)
    return secret


@transaction.atomic
def revoke_token(actor: User, token: Token) -> None:
    if actor != token.user and not actor.has_role(Role.OPERATOR):
        require_control(actor, token.user)
    if Token.objects.filter(pk=token.pk, revoked_at=None).update(revoked_at=clock.now()):
        audit.record(actor, "Token revoked", token, user=token.user)


@transaction.atomic
def unlock(actor: User, user: User) -> None:
    require_control(actor, user)
    axes.utils.reset(username=user.username)
    audit.record(actor, "Sign-in unlocked", user)


def digest(secret: str) -> str:
    """A token has 192 random bits, so a fast hash is enough."""
    return hashlib.sha256(secret.encode()).hexdigest()


def require_control(actor: User, user: User) -> None:
    if not actor.controls(user):
        require(actor, Role.OPERATOR)
        raise PermissionDenied("Only an administrator may act for an administrator.")


def _set_password(user: User, password: str) -> None:
    try:
        validate_password(password, user)
    except ValidationError as error:
        raise ValidationError({"password": error.messages}) from None
    user.set_password(password)


def _save_user(user: User) -> None:
    user.is_staff = user.is_superuser or any(role in STAFF for role in user.roles)
    user.full_clean()
    user.save()

"""Invitations and resets: links by which a user chooses a password.

A link is never stored. It is computed from its row, its user and the secret key whenever it is
mailed or shown, so no list, log or notice can give it away.
"""

from datetime import datetime, timedelta
from typing import Any

import axes.utils
from django.conf import settings
from django.contrib.auth.tokens import PasswordResetTokenGenerator
from django.core.exceptions import ValidationError
from django.core.mail import EmailMessage
from django.db import transaction
from django.db.models import Q
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.http import urlsafe_base64_encode

from chxoffice.core import audit, clock
from chxoffice.members import services
from chxoffice.members.models import PasswordLink, User

RESET_LASTS = timedelta(hours=1)
MOST_RESETS = 3  # for one user in that time
SPENT = "This link has been used, has expired or has been replaced."


class Tokens(PasswordResetTokenGenerator):
    """Django's tokens, each tied to one link."""

    def __init__(self, link: PasswordLink) -> None:
        super().__init__()
        self.key_salt = f"{__name__} {link.pk} {link.salt}"

    def _now(self) -> datetime:
        return clock.real_now().replace(tzinfo=None)  # in UTC, which has no hour twice


def find(user: User, token: str | None) -> PasswordLink | None:
    """The live link that this token belongs to."""
    links = user.password_links.filter(ended_at=None, expires_at__gt=clock.real_now())
    return next((it for it in links if it.is_live and Tokens(it).check_token(user, token)), None)


def url(link: PasswordLink) -> str:
    user = urlsafe_base64_encode(str(link.user_id).encode())
    path = reverse("choose-password", args=[user, Tokens(link).make_token(link.user)])
    return f"{settings.SITE_URL}{path}"


def message(link: PasswordLink) -> EmailMessage:
    invited = not link.user.has_usable_password()
    name = " ".join(settings.EXCHANGE_NAME.split())
    subject = f"{name}: {'your invitation' if invited else 'reset your password'}"
    context = {"link": link, "url": url(link), "invited": invited, "exchange": name}
    return EmailMessage(subject, render_to_string("members/link.txt", context), to=[link.address])


def mail_goes_to_files() -> bool:
    return settings.EMAIL_BACKEND.endswith("filebased.EmailBackend")


@transaction.atomic
def invite(actor: User, user: User, *, shown: bool = False) -> PasswordLink:
    """A new link, in place of all older ones. `shown`: the actor is to see it too.

    It is mailed whenever the user has an address, so that none is made behind a user's back.
    """
    user = User.objects.select_for_update().get(pk=user.pk)
    services.require_control(actor, user)
    if user == actor:
        raise ValidationError("Change your own password under your name, at the top of the page.")
    if not user.is_active:
        raise ValidationError(f"{user} is deactivated.")
    if not (user.email or shown):
        raise ValidationError(f"{user} has no email address, so the link can only be shown to you.")
    user.end_links()
    link = _create(user, actor, timedelta(seconds=settings.PASSWORD_RESET_TIMEOUT))
    action = "Password link issued" if user.has_usable_password() else "User invited"
    audit.record(actor, action, user, address=user.email, shown_to=actor if shown else None)
    return link


@transaction.atomic
def ask_reset(name: str) -> None:
    """For anyone, by a username or an address. It answers alike whoever has an account.

    Older links stay, or a stranger could end them. One who never chose a password gets none, or an
    invitation would never expire.
    """
    named = User.objects.filter(Q(username__iexact=name) | Q(email__iexact=name), is_active=True)
    for user in named.exclude(email="").select_for_update():
        asked = user.password_links.filter(issued_by=None, expires_at__gt=clock.real_now())
        if user.has_usable_password() and asked.count() < MOST_RESETS:
            _create(user, None, RESET_LASTS)
            audit.record(None, "Password reset asked for", user, address=user.email)


@transaction.atomic
def choose_password(user: User, *, token: str, password: str) -> None:
    """The token is the permission. It lifts a lockout, and leaves two-step sign-in as it is."""
    user = User.objects.select_for_update().get(pk=user.pk)
    if find(user, token) is None:
        raise ValidationError(SPENT)
    services.set_password(user, user, password=password)
    axes.utils.reset(username=user.username)


def _create(user: User, actor: Any, lasts: timedelta) -> PasswordLink:
    now = clock.real_now()
    return user.password_links.create(
        issued_by=actor,
        issued_at=now,
        expires_at=now + lasts,
        address=user.email,
        next_attempt_at=now if user.email else None,
    )

"""Inviting a user, as the back office and a firm's administrator both do it."""

from typing import Any

from django.conf import settings
from django.db import transaction
from django.template.response import TemplateResponse

from chxoffice.members import links, services
from chxoffice.members.models import User

NOT_YOURS = "This user has a role that puts the account beyond your control."


def controls(actor: User, user: User) -> bool:
    return actor.controls(user)


def may_invite(actor: User, user: User) -> bool:
    return actor != user and user.is_active and actor.controls(user)


def why_not(actor: User, user: User) -> str:
    if actor == user:
        return "Change your own password under your name, at the top of the page."
    return NOT_YOURS if user.is_active else "The user is deactivated."


@transaction.atomic
def add(request: Any, show: bool, **fields: Any) -> User | TemplateResponse:
    """One with no address gets no link unless it is to be shown: a feed needs none."""
    user = services.add_user(request.user, password=None, **fields)
    return invite(request, user, show) if show or user.email else user


def invite(request: Any, user: User, show: bool) -> User | TemplateResponse:
    link = links.invite(request.user, user, shown=show)
    if not show:
        return user
    elsewhere = not f"{settings.SITE_URL}/".startswith(request.build_absolute_uri("/"))
    context = {"person": user, "link": link, "url": links.url(link), "elsewhere": elsewhere}
    return TemplateResponse(request, "members/link.html", context)

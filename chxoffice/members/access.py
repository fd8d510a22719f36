"""Who is asking, for pages and routes that need a signed-in user."""

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest
from rest_framework.request import Request

from chxoffice.members.models import User


def user_of(request: HttpRequest | Request) -> User:
    if not isinstance(request.user, User):
        raise PermissionDenied("Sign in first.")
    return request.user


def member_of(request: HttpRequest | Request) -> str:
    """The code of the caller's firm."""
    member = user_of(request).member_id
    if member is None:
        raise PermissionDenied("This is for the users of a member.")
    return member

"""Who may do what is said in roles, and each service checks them itself."""

from collections.abc import Iterable
from typing import Any, Protocol

from django.core.exceptions import PermissionDenied
from django.db import models
from django.utils.text import get_text_list


class Role(models.TextChoices):
    TRADER = "trader", "Trader"
    FIRM_ADMIN = "firm_admin", "Firm administrator"
    FEED = "feed", "Market data feed"
    MONITOR = "monitor", "Monitoring system"
    OPERATOR = "operator", "Operator"
    SECRETARY = "secretary", "Secretary"
    COUNSEL = "counsel", "Counsel"
    OFFICER = "officer", "Officer"
    ANALYST = "analyst", "Surveillance analyst"
    CEO = "ceo", "Chief Executive Officer"
    COMMITTEE = "committee", "Committee member"


FIRM = (Role.TRADER, Role.FIRM_ADMIN)  # those who speak for a member
# The employees. A letter is signed with the last of these that its writer holds.
OFFICE = (Role.ANALYST, Role.OPERATOR, Role.SECRETARY, Role.COUNSEL, Role.OFFICER, Role.CEO)
STAFF = (*OFFICE, Role.COMMITTEE)  # all who sign in to the back office


class Actor(Protocol):
    """Whoever calls a service: a user."""

    pk: Any

    def has_role(self, *roles: Role) -> bool: ...


def require(actor: Actor, *roles: Role) -> None:
    if not actor.has_role(*roles):
        raise PermissionDenied(f"This needs the role {either(roles)}.")


def either(roles: Iterable[Role]) -> str:
    return get_text_list([str(role.label) for role in roles])

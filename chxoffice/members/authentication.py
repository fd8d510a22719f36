from functools import partial
from typing import Any, cast

from django.db import InterfaceError, OperationalError, connection
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from msgspec.structs import astuple
from rest_framework.authentication import TokenAuthentication
from rest_framework.exceptions import AuthenticationFailed

from chxoffice.members.models import User
from chxoffice.members.services import digest
from chxoffice.runtime import bulk, connections


class BearerAuthentication(TokenAuthentication):
    keyword = "Bearer"

    def authenticate_credentials(self, key: str) -> tuple[User, None]:
        """It is looked up every time, so a revoked token stops at once."""
        holder = "SELECT user_id FROM members_token WHERE digest = %s AND revoked_at IS NULL"
        find = partial(bulk.select, User, f"WHERE is_active AND id = ({holder})", digest(key))
        try:
            connection.health_check_done = True  # this query is the check, which saves a round trip
            found = find()
        except (OperationalError, InterfaceError):
            if connections.allowance:  # a pool has checked it, and waited, already
                raise
            connection.close()
            found = find()
        for row in found:
            return User.from_db("default", [], astuple(cast(Any, row))), None
        raise AuthenticationFailed("The token is unknown or revoked, or its user is deactivated.")


def attempted_username(request: Any, credentials: dict[str, Any] | None) -> str:
    """The name to count a wrong password against, in a form that any database can store."""
    name = (credentials or {}).get("username") or request.POST.get("username", "")
    return "".join(filter(str.isprintable, name))[:150]


class BearerScheme(OpenApiAuthenticationExtension):
    target_class = BearerAuthentication
    name = "token"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}

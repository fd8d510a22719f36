import json
from collections.abc import Collection
from functools import lru_cache, partial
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


def holders(digests: Collection[str]) -> dict[str, User]:
    """The active user of each of these tokens that is not revoked."""
    return holders_in(bulk.query(*asking_for_holders(digests)))


def asking_for_holders(digests: Collection[str]) -> tuple[str, list[str]]:
    condition, wanted = bulk.among("digest", digests)
    live = f"SELECT digest, user_id FROM members_token WHERE {condition} AND revoked_at IS NULL"
    columns = "digest, id, username, member_id, is_superuser, CAST(roles AS TEXT)"
    sql = f"SELECT {columns} FROM members_user, ({live}) t WHERE is_active AND id = user_id"
    return bulk.Recurring(sql), [wanted]


def holders_in(rows: list[Any]) -> dict[str, User]:
    return {digest: _user(*row) for digest, *row in rows}


@lru_cache(maxsize=4096)
def _user(pk: int, name: str, member: str | None, is_superuser: bool, roles: str) -> User:
    """The very same object for as long as nothing that decides what it may do has changed."""
    return User(
        pk=pk, username=name, member_id=member, is_superuser=is_superuser, roles=json.loads(roles)
    )


def attempted_username(request: Any, credentials: dict[str, Any] | None) -> str:
    """The name to count a wrong password against, in a form that any database can store."""
    name = (credentials or {}).get("username") or request.POST.get("username", "")
    return "".join(filter(str.isprintable, name))[:150]


class BearerScheme(OpenApiAuthenticationExtension):
    target_class = BearerAuthentication
    name = "token"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}

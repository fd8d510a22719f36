"""What `check --deploy` says of the services underneath."""

from collections.abc import Iterator
from typing import Any, cast

from django.conf import settings
from django.core import checks
from django.db import OperationalError, connection
from redis import RedisError

from chxoffice.runtime import bulk, connections, redis_link

# The last two are -1 for no limit, and do not bind a superuser.
LIMITS = """
SELECT current_setting('max_connections')::int
         - current_setting('superuser_reserved_connections')::int
         - coalesce(current_setting('reserved_connections', true)::int, 0),
       CASE WHEN rolsuper THEN -1 ELSE rolconnlimit END,
       CASE WHEN rolsuper THEN -1 ELSE datconnlimit END
FROM pg_roles, pg_database WHERE rolname = session_user AND datname = current_database()
"""
SOURCES = (
    "max_connections, less those reserved,",
    "The role's connection limit",
    "The database's connection limit",
)


def database(**_: Any) -> list[checks.CheckMessage]:
    if connection.vendor != "postgresql":
        return []
    try:
        encoding = cast(Any, connection).encoding_fault()
        faults = [checks.Error(encoding, id="chxoffice.E001")] if encoding else []
        return [*faults, *_limits()]
    except OperationalError as error:
        return [checks.Warning(f"The database could not be checked: {error}", id="chxoffice.W001")]


def _limits() -> Iterator[checks.CheckMessage]:
    parts = {
        "CHXOFFICE_WEB_CONNECTIONS": settings.WEB_CONNECTIONS,
        "CHXOFFICE_WORKER_CONNECTIONS": settings.WORKER_CONNECTIONS if settings.REDIS_URL else 0,
        "commands such as backup": connections.FOR_COMMANDS,
    }
    needed = sum(parts.values())
    shares = ", ".join(f"{count} for {name}" for name, count in parts.items() if count)
    for source, limit in zip(SOURCES, bulk.query(LIMITS)[0], strict=True):
        if 0 <= limit < needed:
            yield checks.Error(
                f"{source} allows {limit} connections, and the exchange needs {needed}: {shares}.",
                hint="Raise that limit, or lower those settings.",
                id="chxoffice.E002",
            )


def redis(**_: Any) -> list[checks.CheckMessage]:
    try:
        if settings.REDIS_URL:
            redis_link.probe()
    except (RedisError, OSError) as error:
        return [checks.Warning(f"Redis cannot be used: {error}", id="chxoffice.W002")]
    return []

"""The budget of PostgreSQL connections. A server's thread has one only while it needs it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from django.conf import settings
from django.db import InterfaceError, InternalError, OperationalError, connection, transaction
from django.http import HttpRequest

OUTAGES = (OperationalError, InterfaceError, InternalError)  # the last: an idle timeout
FOR_COMMANDS = 3  # such as a backup, while everything else runs

allowance = 0  # the size of this process's pool; 0 in a command, which has none


def for_long_jobs() -> int:
    """One for each of their processes: the what-ifs', and those for quotes, scans and trials."""
    return int(settings.WHAT_IF_PROCESSES) + 3


def limit(size: int) -> None:
    """Make this process a server, whose threads share so many connections."""
    global allowance
    connection.close()
    allowance = size


def release() -> None:
    """Before any wait: give the connection back, unless a transaction needs it."""
    if allowance and connection.vendor == "postgresql" and not connection.in_atomic_block:
        connection.close()


def releasing(get_response: Callable[[HttpRequest], Any]) -> Callable[[HttpRequest], Any]:
    """Middleware. No connection waits for a client to read its answer."""

    def middleware(request: HttpRequest) -> Any:
        response = get_response(request)
        release()
        if response.streaming:
            response.streaming_content = _releasing(response.streaming_content)
        return response

    return middleware


def _releasing(chunks: Iterator[bytes]) -> Iterator[bytes]:
    try:
        for chunk in chunks:
            release()
            yield chunk
    finally:
        release()


@contextmanager
def uncompiled() -> Iterator[None]:
    """For a query that PostgreSQL would spend longer compiling than running."""
    if connection.vendor != "postgresql":
        yield
        return
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("SET LOCAL jit = off")
        yield

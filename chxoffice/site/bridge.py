"""Django's WSGI application behind the event loop. Its requests run in threads."""

import asyncio
import contextlib
import logging
import sys
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from tempfile import NamedTemporaryFile, SpooledTemporaryFile
from typing import IO, Any

from django.conf import settings

from chxoffice.site import bodies
from matching.gateway.stream.outbox import HUNG_UP
from matching.gateway.stream.tags import OFFERED

logger = logging.getLogger(__name__)

BODY_SECONDS = 60  # with nothing more of a body, after which it counts as cut short
SMALL = 4 * 2**20  # bytes, under which a download is sent from memory
KEPT_SECONDS = 30  # a larger one's file, after its answer
FAILED = b'{"detail": "The file could not be made. Ask for it again."}'
Headers = list[tuple[str, str]]


async def read_body(scope: Any, protocol: Any) -> IO[bytes]:
    """As much as the limit allows, and one chunk more. `bodies.read_whole` finds what is amiss."""
    body = SpooledTemporaryFile(settings.MAX_BODY_BYTES)  # noqa: SIM115 - the caller closes it
    limit = bodies.limit_for(scope.headers.get("content-type") or "")
    if (
        scope.method not in ("GET", "HEAD")
        and int(scope.headers.get("content-length") or 0) <= limit
    ):
        try:
            async with asyncio.timeout(BODY_SECONDS) as timer:
                async for chunk in protocol:
                    if body.write(chunk) and body.tell() > limit:
                        break
                    timer.reschedule(asyncio.get_running_loop().time() + BODY_SECONDS)
        except (TimeoutError, *HUNG_UP):
            pass
    body.seek(0)
    return body


class Bridge:
    def __init__(self, application: bodies.Application) -> None:
        self.application = application
        self.threads = ThreadPoolExecutor(settings.SERVER_THREADS, "request")

    async def answer(self, scope: Any, protocol: Any, body: IO[bytes]) -> tuple[int, Headers]:
        loop = asyncio.get_running_loop()
        with body:
            return await loop.run_in_executor(
                self.threads, self._call, _environ(scope, body), protocol, loop
            )

    def _call(
        self, environ: dict[str, Any], protocol: Any, loop: asyncio.AbstractEventLoop
    ) -> tuple[int, Headers]:
        started: list[Any] = []
        response = self.application(environ, lambda *head: started.extend(head))
        status, headers = int(started[0][:3]), [(name, value.strip()) for name, value in started[1]]
        with contextlib.closing(response), contextlib.suppress(*HUNG_UP):
            if not response.streaming:
                protocol.response_bytes(status, headers, b"".join(response))
            elif not (file := _written(response)):
                status, headers = 503, [("Content-Type", "application/json"), ("Retry-After", "1")]
                protocol.response_bytes(status, headers, FAILED)
            elif (size := file.tell()) < SMALL:
                with file:
                    file.seek(0)
                    protocol.response_bytes(status, headers, file.read())
            else:  # Granian opens it by its name at once, and keeps it open for a slow reader
                loop.call_soon_threadsafe(loop.call_later, KEPT_SECONDS, file.close)
                length = [] if "Content-Length" in response else [("Content-Length", str(size))]
                protocol.response_file(status, headers + length, file.name)
        return status, headers


def _written(chunks: Iterable[bytes]) -> IO[bytes] | None:
    """A download, whole and on disk before any of it is sent. None: it failed.

    Granian's streams hold in memory whatever their reader is yet to take, and can end only as if
    they were complete.
    """
    with contextlib.ExitStack() as unless_whole:
        try:
            file = unless_whole.enter_context(NamedTemporaryFile(prefix="chxoffice-"))
            file.writelines(chunks)
            file.flush()
        except Exception:
            logger.exception("A download failed")
            return None
        unless_whole.pop_all()
        return file


def _environ(scope: Any, body: IO[bytes]) -> dict[str, Any]:
    host, _, port = scope.server.rpartition(":")
    environ = {
        "REQUEST_METHOD": scope.method,
        "SCRIPT_NAME": "",
        "PATH_INFO": scope.path.encode().decode("latin-1"),
        "QUERY_STRING": scope.query_string.encode().decode("latin-1"),
        "SERVER_NAME": host,
        "SERVER_PORT": port,
        "SERVER_PROTOCOL": f"HTTP/{scope.http_version}",
        "REMOTE_ADDR": scope.client.rpartition(":")[0].strip("[]"),
        "wsgi.version": (1, 0),
        "wsgi.url_scheme": scope.scheme,
        "wsgi.input": body,
        "wsgi.input_terminated": True,
        "wsgi.errors": sys.stderr,
        OFFERED: True,
    }
    for name, value in scope.headers.items():
        if "_" not in name:  # it could pass for a header that a proxy sets
            key = name.upper().replace("-", "_")
            key = key if key in ("CONTENT_TYPE", "CONTENT_LENGTH") else f"HTTP_{key}"
            joint = "; " if name == "cookie" else ","
            environ[key] = f"{environ[key]}{joint}{value}" if key in environ else value
    if scope.authority:
        environ.setdefault("HTTP_HOST", scope.authority)
    return environ

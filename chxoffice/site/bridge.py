"""Django's WSGI application behind the event loop. Its requests run in threads."""

import asyncio
import contextlib
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from django.conf import settings

from chxoffice.site import bodies
from matching.gateway.stream.outbox import HUNG_UP
from matching.gateway.stream.tags import OFFERED

BODY_SECONDS = 60  # with nothing more of a body, after which it counts as cut short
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
            return await loop.run_in_executor(self.threads, self._call, scope, protocol, body, loop)

    def _call(
        self, scope: Any, protocol: Any, body: IO[bytes], loop: asyncio.AbstractEventLoop
    ) -> tuple[int, Headers]:
        started: list[Any] = []
        response = self.application(_environ(scope, body), lambda *head: started.extend(head))
        status, headers = int(started[0][:3]), [(name, value.strip()) for name, value in started[1]]
        try:
            if not response.streaming:
                protocol.response_bytes(status, headers, b"".join(response))
                return status, headers
            stream = protocol.response_stream(status, headers)

            async def send(chunk: bytes) -> None:
                await stream.send_bytes(chunk)

            for chunk in filter(None, response):
                asyncio.run_coroutine_threadsafe(send(chunk), loop).result()
        except HUNG_UP:  # its reader has gone
            pass
        except BaseException:
            _hang_up(scope)
            raise
        finally:
            response.close()
        return status, headers


def _hang_up(scope: Any) -> None:
    """Granian can end a download only as if it were whole, so its socket is found and shut."""
    client, (_, port) = _address(scope.client), _address(scope.server)
    for file in Path("/dev/fd").iterdir():
        with contextlib.suppress(OSError):
            wire = socket.socket(fileno=int(file.name))
            try:
                if wire.getpeername()[:2] == client and wire.getsockname()[1] == port:
                    wire.shutdown(socket.SHUT_RDWR)
            finally:
                wire.detach()  # it is not ours to close


def _address(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    return host.strip("[]"), int(port)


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
        "REMOTE_ADDR": _address(scope.client)[0],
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

"""What `serve` runs in each process: the gateway on the event loop, and Django behind it."""

import asyncio
import contextlib
import io
import resource
import time
from typing import Any

from django.conf import settings

from chxoffice.site import bodies, bridge, monitoring, tls
from matching.gateway import threads
from matching.gateway.fix import connection as fix
from matching.gateway.hub import Hub
from matching.gateway.rest import quick
from matching.gateway.stream import connection as stream
from matching.gateway.stream.outbox import HUNG_UP

STREAM = "/api/v1/stream/"
UNUSUAL = ("idempotency-key", "content-encoding", "transfer-encoding")
OWN_HEADERS = ("content-length", "ratelimit-", "warning", "idempotent-")
MOST_WAYS = 100


class Server:
    def __init__(self, application: bodies.Application, *fix_port: Any) -> None:
        """`fix_port` is a host, a port, a certificate and a key; or nothing."""
        self.bridge, self.fix_port = bridge.Bridge(application), fix_port
        self.hub = Hub()
        self._listener: asyncio.Server | None = None
        self.quick, self.channels = quick.Quick(self.hub), stream.Channels(self.hub)
        # Once Django has taken an order that came a certain way, it has vouched for that host and
        # scheme, and shown which headers go with the answer.
        self.ways: dict[tuple[str, str, str], bridge.Headers] = {}

    def __rsgi_init__(self, loop: asyncio.AbstractEventLoop) -> None:
        _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
        with contextlib.suppress(ValueError, OSError):  # the usual 1,024 is too few for MAX_STREAMS
            resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
        loop.call_soon(lambda: threads.spawn(self._start()))

    def __rsgi_del__(self, loop: asyncio.AbstractEventLoop) -> None:
        if self._listener:
            self._listener.close()
        loop.run_until_complete(self.hub.stop())

    async def _start(self) -> None:
        await self.hub.start()
        threads.keep_running(self.channels.pages.run)
        if self.fix_port:
            host, port, certificate, key = self.fix_port
            self._listener = await asyncio.start_server(
                lambda *streams: fix.Connection(self.hub, *streams).serve(),
                host,
                port,
                reuse_port=True,  # each of the server's processes listens
                ssl=tls.context(certificate, key),
            )

    async def __rsgi__(self, scope: Any, protocol: Any) -> None:
        if scope.proto == "ws":
            return await self._stream(scope, protocol)
        headers, body = scope.headers, None
        way = scope.path, headers.get("host"), headers.get("x-forwarded-proto")
        is_entry = scope.method == "POST" and scope.path in quick.ROUTES
        if is_entry and way in self.ways and self._is_plain(scope):
            started, body = time.perf_counter(), await self._whole(protocol)
            is_whole = len(body) == int(headers.get("content-length"))
            if is_whole and (
                answer := await self.quick.answer(
                    scope.path, headers.get("authorization") or "", body
                )
            ):
                protocol.response_bytes(
                    answer.status, [*self.ways[way], *answer.headers.items()], answer.body
                )
                return monitoring.note(
                    "POST", scope.path[1:], answer.status, time.perf_counter() - started
                )
        file = await bridge.read_body(scope, protocol) if body is None else io.BytesIO(body)
        status, sent = await self.bridge.answer(scope, protocol, file)
        if is_entry and status in (200, 201) and len(self.ways) < MOST_WAYS:
            self.ways[way] = [each for each in sent if not each[0].lower().startswith(OWN_HEADERS)]

    def _is_plain(self, scope: Any) -> bool:
        headers = scope.headers
        is_odd = scope.query_string or any(name in headers for name in UNUSUAL)
        length = int(headers.get("content-length") or 0)
        return not is_odd and 0 < length <= settings.MAX_BODY_BYTES and self.hub.ready.is_set()

    async def _whole(self, protocol: Any) -> bytes:
        try:
            async with asyncio.timeout(bridge.BODY_SECONDS):
                return bytes(await protocol())
        except (TimeoutError, *HUNG_UP):
            return b""

    async def _stream(self, scope: Any, protocol: Any) -> None:
        if scope.path not in (STREAM, STREAM[:-1]):
            protocol.close(404)
        elif settings.SECURE_SSL_REDIRECT and scope.headers.get("x-forwarded-proto") != "https":
            protocol.close(403)
        elif not await self.hub.admits("stream"):
            protocol.close(503)
        else:
            connection = stream.Connection(self.channels, await protocol.accept())
            with self.hub.connected("stream", connection.stop):
                await connection.serve()

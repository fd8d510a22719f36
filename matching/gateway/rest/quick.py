"""REST order entry on the event loop, for requests with nothing unusual about them.

It answers only what it has stored. Unless the database is away, anything else is left to the DRF
route, which thus stays the definition of the API.
"""

from typing import Any, NamedTuple

from django.conf import settings
from django.core.exceptions import PermissionDenied

from chxoffice.core.errors import TooLarge
from chxoffice.ui.api import allowance, errors
from matching.engine import wire
from matching.gateway import reading, threads
from matching.gateway.gathering import Lapsed, Requests, Sender
from matching.gateway.hub import Hub
from matching.trading import services

ROUTES = {"/api/v1/orders/": "order", "/api/v1/crosses/": "cross", "/api/v1/batch/": None}
MOST_SENDERS = 10_000


class Answer(NamedTuple):
    status: int
    body: bytes
    headers: dict[str, str] = {}


class Quick:
    def __init__(self, hub: Hub) -> None:
        self.hub = hub
        self._senders: dict[str, Sender] = {}  # by header. Each turn checks its senders again

    async def answer(self, path: str, authorization: str, body: bytes) -> Answer | None:
        try:
            sender = self._senders.get(authorization) or await self._identify(authorization)
            if not (sender and (fields := _fields(ROUTES[path], body))):
                return None
            parcel = Requests(sender, [await reading.commands(sender.user, fields)])
            positions = list(self.hub.tail.positions)
            await self.hub.gatherer.store(parcel)
        except (wire.Malformed, services.BadBatch, PermissionDenied, TooLarge, Lapsed):
            self._senders.pop(authorization, None)
            return None
        except threads.UNAVAILABLE:
            return Answer(503, wire.encode({"detail": errors.UNAVAILABLE}), {"Retry-After": "1"})
        if parcel.refused:
            if settings.RATE_LIMIT:  # the route counts it
                await threads.read(allowance.draw, sender.user.pk, -1)
            return None
        results = await self.hub.answers.of(parcel.receipts, positions, parcel.is_patient)
        headers = allowance.headers(parcel.left) if settings.RATE_LIMIT else {}
        if ROUTES[path]:
            return Answer(results[0].code, wire.encode(results[0]), headers)
        return Answer(200, wire.encode({"results": results, "next": None}), headers)

    async def _identify(self, authorization: str) -> Sender | None:
        scheme, _, token = authorization.partition(" ")
        if scheme != "Bearer" or not (sender := await self.hub.identify(token)):
            return None
        if len(self._senders) >= MOST_SENDERS:
            self._senders.clear()
        return self._senders.setdefault(authorization, sender)


def _fields(kind: str | None, body: bytes) -> list[Any]:
    sent = wire.loads(body)
    if kind is None:
        return sent if isinstance(sent, list) else []
    return [sent] if isinstance(sent, dict) and sent.setdefault("type", kind) == kind else []

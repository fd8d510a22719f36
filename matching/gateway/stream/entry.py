"""A WebSocket's commands. They are stored, and answered, in the order in which they came."""

import asyncio
import contextlib
from typing import Any

from django.core.exceptions import PermissionDenied

from chxoffice.core.errors import Overloaded
from chxoffice.ui.api.errors import UNAVAILABLE
from matching.engine import wire
from matching.engine.commands import Command
from matching.gateway import reading, threads
from matching.gateway.gathering import Lapsed, Requests, Sender, Throttled
from matching.gateway.hub import Hub
from matching.gateway.stream.outbox import Outbox, frame
from matching.trading import services
from matching.trading.outcomes import Outcome

WINDOW = 1000  # commands that are not yet answered; then no more are read
LINGERS, LINGER_SECONDS = 15, 0.003
LAPSED = "The token is unknown or revoked, or its user is deactivated or has other roles."
CODES = {Throttled: 429, Overloaded: 503}


class Refusal(Exception):
    """`code` is the status that REST would give."""

    def __init__(self, code: int, detail: str) -> None:
        self.code, self.detail = code, detail

    @classmethod
    def of(cls, error: Exception) -> "Refusal":
        if faults := getattr(error, "message_dict", None):
            return cls(400, " ".join(f"{name}: {' '.join(said)}" for name, said in faults.items()))
        return cls(CODES.get(type(error), 403), str(error))

    def frame(self, ref: Any = None) -> str:
        return frame(
            "errors", code=self.code, detail=self.detail, **{} if ref is None else {"ref": ref}
        )


class Entry:
    def __init__(self, hub: Hub, sender: Sender, outbox: Outbox) -> None:
        self.hub, self.sender, self.outbox = hub, sender, outbox
        self._taken: list[tuple[Any, Command]] = []
        self._unanswered = 0
        self._bell, self._room = asyncio.Event(), asyncio.Event()
        self._stored: asyncio.Queue[tuple[list[Any], asyncio.Future[list[Outcome]]]] = (
            asyncio.Queue()
        )

    async def take(self, ref: Any, fields: object) -> None:
        try:
            [command] = await reading.commands(self.sender.user, [fields])
        except services.BadBatch as bad:
            raise Refusal.of(bad.errors[0]) from None
        except PermissionDenied as error:
            raise Refusal.of(error) from None
        self._taken.append((ref, command))
        self._unanswered += 1
        self._bell.set()
        while self._unanswered >= WINDOW:
            self._room.clear()
            await self._room.wait()

    async def run(self) -> None:
        answering = threads.spawn(self._answer())
        try:
            while await self._bell.wait():
                await self._linger()
                self._bell.clear()
                taken, self._taken = self._taken, []
                await self._store(taken)
        except Lapsed:
            raise Refusal(401, LAPSED) from None
        finally:
            answering.cancel()

    async def finish(self) -> None:
        """The connection has ended. What it sent just before, perhaps a cancel, is still stored."""
        if self._unanswered:
            with contextlib.suppress(Lapsed, *threads.UNAVAILABLE):
                await self.hub.gatherer.store(Requests(self.sender, [[c] for _, c in self._taken]))

    async def _linger(self) -> None:
        """While frames pour in, a little longer: a big turn costs less for each command."""
        seen = 0
        for _ in range(LINGERS):
            if self._unanswered < 4 or seen == (seen := len(self._taken)):
                return
            await asyncio.sleep(LINGER_SECONDS)

    async def _store(self, taken: list[tuple[Any, Command]]) -> None:
        parcel = Requests(self.sender, [[command] for _, command in taken])
        positions = list(self.hub.tail.positions)
        try:
            await self.hub.gatherer.store(parcel)
            refusals = {place: Refusal.of(error) for place, error in parcel.refused.items()}
        except threads.UNAVAILABLE:
            refusals = dict.fromkeys(range(len(taken)), Refusal(503, UNAVAILABLE))
        for place, refusal in refusals.items():
            self.outbox.put(refusal.frame(taken[place][0]))
        self._answered(len(refusals))
        if refs := [ref for place, (ref, _) in enumerate(taken) if place not in refusals]:
            self._stored.put_nowait(
                (refs, self.hub.answers.of(parcel.receipts, positions, parcel.is_patient))
            )

    async def _answer(self) -> None:
        while True:
            refs, results = await self._stored.get()
            for ref, result in zip(refs, await results, strict=True):
                head = frame("answers", ref=ref)
                self.outbox.put(f"{head[:-1]},{wire.encode(result).decode()[1:]}")
            await self.outbox.emptied.wait()
            self._answered(len(refs))

    def _answered(self, count: int) -> None:
        self._unanswered -= count
        self._room.set()

"""What one process's connections share."""

import asyncio
import contextlib
from collections import defaultdict
from collections.abc import Callable, Iterator

from django.conf import settings

from chxoffice.members import authentication
from chxoffice.members.services import digest
from matching.gateway import gathering, links, threads
from matching.gateway.answers import Answers
from matching.gateway.gathering import Gatherer, Sender
from matching.gateway.tail import Tail

KEEP_SECONDS = 1
PARTING_SECONDS = 2  # for connections to end, when the server is told to stop


class Hub:
    def __init__(self) -> None:
        self.tail, self.gatherer = Tail(), Gatherer()
        self.answers = Answers(self.tail)
        self.ready = asyncio.Event()
        # What stops each. By protocol, so that visitors cannot crowd out FIX.
        self.connections = defaultdict[str, set[Callable[[], None]]](set)
        self._senders: dict[Callable[[], None], Sender] = {}  # by what ends its connection

    async def start(self) -> None:
        await threads.patiently(links.release_lost)
        await self.tail.start()
        for work in (self.gatherer.run, self.answers.run, self._keep):
            threads.keep_running(work)
        self.ready.set()

    async def stop(self) -> None:
        """End each connection, so that its link is free for another server at once."""
        self.ready.clear()
        for stop in [stop for stops in self.connections.values() for stop in stops]:
            stop()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(PARTING_SECONDS):
                while self._senders or any(self.connections.values()):
                    await asyncio.sleep(0.02)

    async def admits(self, protocol: str) -> bool:
        """Whether there is room for another connection. One that comes as it starts may wait."""
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self.ready.wait(), settings.ANSWER_WAIT_SECONDS)
        return self.ready.is_set() and len(self.connections[protocol]) < settings.MAX_STREAMS

    @contextlib.contextmanager
    def connected(self, protocol: str, stop: Callable[[], None]) -> Iterator[None]:
        self.connections[protocol].add(stop)
        try:
            yield
        finally:
            self.connections[protocol].discard(stop)

    async def identify(self, token: str) -> Sender | None:
        found = await threads.read(authentication.holders, [key := digest(token)])
        return Sender(found[key], key) if found else None

    def watch(self, sender: Sender, end: Callable[[], None]) -> None:
        """`end` is called within a second of its token's being revoked, or its link cut."""
        self._senders[end] = sender

    async def forget(self, end: Callable[[], None]) -> None:
        """Its connection has ended. If the database is away, its link runs out by itself."""
        try:
            if (sender := self._senders.get(end)) and sender.link:
                with contextlib.suppress(*threads.UNAVAILABLE):
                    await threads.write(links.release, sender.link)
        finally:
            self._senders.pop(end, None)

    async def _keep(self) -> None:
        while True:
            await asyncio.sleep(KEEP_SECONDS)
            if senders := dict(self._senders):
                with contextlib.suppress(*threads.UNAVAILABLE):
                    stands, _ = await threads.write(gathering.standing, list(senders.values()))
                    for end, does in zip(senders, stands, strict=True):
                        if not does and end in self._senders:
                            end()

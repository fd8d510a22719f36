"""What one process's connections share."""

import asyncio
import contextlib
from collections import Counter
from collections.abc import Callable, Iterator

from django.conf import settings

from chxoffice.members import authentication
from chxoffice.members.services import digest
from matching.gateway import gathering, links, threads
from matching.gateway.answers import Answers
from matching.gateway.gathering import Gatherer, Sender
from matching.gateway.tail import Tail

KEEP_SECONDS = 1


class Hub:
    def __init__(self) -> None:
        self.tail, self.gatherer = Tail(), Gatherer()
        self.answers = Answers(self.tail)
        self.ready = asyncio.Event()
        self.connections = Counter[str]()  # by protocol, so that visitors cannot crowd out FIX
        self._senders: dict[Callable[[], None], Sender] = {}  # by what ends its connection

    async def start(self) -> None:
        await threads.patiently(links.release_lost)
        await self.tail.start()
        for work in (self.gatherer.run, self.answers.run, self._keep):
            threads.keep_running(work)
        self.ready.set()

    async def admits(self, protocol: str) -> bool:
        """Whether there is room for another connection. One that comes as it starts may wait."""
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self.ready.wait(), settings.ANSWER_WAIT_SECONDS)
        return self.ready.is_set() and self.connections[protocol] < settings.MAX_STREAMS

    @contextlib.contextmanager
    def connected(self, protocol: str) -> Iterator[None]:
        self.connections[protocol] += 1
        try:
            yield
        finally:
            self.connections[protocol] -= 1

    async def identify(self, token: str) -> Sender | None:
        found = await threads.read(authentication.holders, [key := digest(token)])
        return Sender(found[key], key) if found else None

    def watch(self, sender: Sender, end: Callable[[], None]) -> None:
        """`end` is called within a second of its token's being revoked, or its link cut."""
        self._senders[end] = sender

    async def forget(self, end: Callable[[], None]) -> None:
        """Its connection has ended. If the database is away, its link runs out by itself."""
        sender = self._senders.pop(end, None)
        if sender and sender.link:
            with contextlib.suppress(*threads.UNAVAILABLE):
                await threads.write(links.release, sender.link)

    async def _keep(self) -> None:
        while True:
            await asyncio.sleep(KEEP_SECONDS)
            if senders := dict(self._senders):
                with contextlib.suppress(*threads.UNAVAILABLE):
                    stands, _ = await threads.write(gathering.standing, list(senders.values()))
                    for end, does in zip(senders, stands, strict=True):
                        if not does:
                            end()

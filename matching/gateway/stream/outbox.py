"""Frames on their way to one client. Nobody ever waits for it: one that falls far behind is cut."""

import asyncio
import contextlib
from collections import deque
from collections.abc import Awaitable, Callable
from typing import Any

from granian._granian import RSGIProtocolClosed, RSGIProtocolError

from matching.engine import wire

HUNG_UP = (RSGIProtocolClosed, RSGIProtocolError)
MOST_BYTES = 16 * 2**20
STALL_SECONDS = 30  # in which a client that has frames waiting takes none
LOOKS = 10  # in that time


class Stalled(Exception):
    pass


def frame(channel: str, **fields: Any) -> str:
    return wire.encode({"channel": channel, **fields}).decode()


class Outbox:
    def __init__(self, send: Callable[[str], Awaitable[None]]) -> None:
        self._send = send
        self._frames: deque[str] = deque()
        self._bytes = self._sent = 0
        self._filled, self.emptied, self._overflowed = (
            asyncio.Event(),
            asyncio.Event(),
            asyncio.Event(),
        )
        self.emptied.set()

    def put(self, text: str) -> None:
        if self._bytes > MOST_BYTES:
            return self._overflowed.set()
        self._frames.append(text)
        self._bytes += len(text)
        self._filled.set()
        self.emptied.clear()

    async def run(self) -> None:
        while True:
            await self._filled.wait()
            while self._frames and not self._overflowed.is_set():
                self._bytes -= len(text := self._frames.popleft())
                try:  # noqa: SIM105 - this runs for every frame
                    await self._send(text)
                except HUNG_UP:  # what it sent before it left is still to be read
                    pass
                self._sent += 1
            self._filled.clear()
            self.emptied.set()

    async def watch(self) -> None:
        """Raises Stalled."""
        idle = 0  # looks in a row
        while idle < LOOKS and not self._overflowed.is_set():
            sent, was_waiting = self._sent, not self.emptied.is_set()
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._overflowed.wait(), STALL_SECONDS / LOOKS)
            idle = idle + 1 if was_waiting and self._sent == sent else 0
        raise Stalled

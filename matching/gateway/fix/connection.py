"""One FIX connection: bytes in, a turn at a time through its desk, and bytes out."""

import asyncio
import contextlib
import logging
from collections import deque
from datetime import datetime, timedelta

from django.conf import settings

from chxoffice.core import clock
from matching.gateway import threads
from matching.gateway.fix import codec, services, session
from matching.gateway.fix.codec import Message
from matching.gateway.fix.desk import Desk
from matching.gateway.fix.session import Session, State
from matching.gateway.gathering import Lapsed
from matching.gateway.hub import PARTING_SECONDS, Hub
from matching.gateway.tail import Follower
from matching.trading import feed

logger = logging.getLogger(__name__)

LOGON_SECONDS = 10
STALL_SECONDS = 30  # in which the other side takes none of what is waiting for it
TURN = 500  # messages each way
WINDOW = 1000  # commands that are not yet answered; then no more are read
STOPPING = "This server is stopping."
LAPSED = "Its token was revoked, or it was disconnected from the exchange's side."


class Connection:
    def __init__(
        self, hub: Hub, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        self.hub, self.reader, self.writer = hub, reader, writer
        self.inbox: deque[bytes] = deque()
        self.bell, self.room = asyncio.Event(), asyncio.Event()
        self.has_hung_up = self.is_stopping = False
        self.problem = ""  # with one, it ends at once
        self.logon: Message | None = None

    async def serve(self) -> None:
        listening = threads.spawn(self._listen())
        try:
            if await self.hub.admits("fix"):
                with self.hub.connected("fix", self._stop):
                    await self._converse(await self._log_on())
        except services.Unwelcome as why:
            self.problem = str(why)
        except Lapsed:
            self.problem = LAPSED
        except TimeoutError:
            self.problem = "It stopped reading."
        except threads.UNAVAILABLE as error:
            logger.warning("A FIX connection ends, for the database failed: %s", error)
        except OSError:
            pass
        finally:
            listening.cancel()
            await self.hub.forget(self._lapse)  # first, so that it can log on again at once
            self.writer.close()
            asyncio.get_running_loop().call_later(STALL_SECONDS, self.writer.transport.abort)
        if self.logon and self.problem:
            with contextlib.suppress(*threads.UNAVAILABLE):
                await threads.write(services.note_problem, self.logon, self.problem)

    def _stop(self) -> None:
        self.is_stopping = True
        self.bell.set()
        asyncio.get_running_loop().call_later(PARTING_SECONDS / 2, self._end, STOPPING)

    def _lapse(self) -> None:
        self._end(LAPSED)

    def _end(self, problem: str) -> None:
        self.problem = problem
        self.bell.set()

    async def _listen(self) -> None:
        framer = codec.Framer()
        try:
            data = await self.reader.readexactly(len("8=FIX"))
            is_fix = data == b"8=FIX"
            while data and is_fix:
                self.inbox.extend(framer.feed(data))
                self.bell.set()
                while len(self.inbox) > TURN:
                    self.room.clear()
                    await self.room.wait()
                data = await self.reader.read(2**16)
        except codec.TooLong:
            self.problem = f"A message was longer than {codec.MAX_MESSAGE:,} bytes."
        except (OSError, EOFError):
            pass
        self.has_hung_up = True
        self.bell.set()

    async def _log_on(self) -> Desk:
        async with asyncio.timeout(LOGON_SECONDS):
            while not (self.inbox or self.has_hung_up):
                self.bell.clear()
                await self.bell.wait()
        raw, now = self.inbox.popleft() if self.inbox else b"", clock.real_now()
        self.logon = logon = codec.parse(raw)
        if (fault := session.logon_fault(logon, settings.FIX_COMP_ID, now)) or not logon:
            raise services.Unwelcome(fault)
        address = str((self.writer.get_extra_info("peername") or [""])[0])
        row, sender = await threads.write(services.log_on, logon, address)
        self.hub.watch(sender, self._lapse)
        desk = Desk(
            row, sender, Session(settings.FIX_COMP_ID, row.pk, row.next_in, row.next_out, now)
        )
        desk.received.append(raw)
        desk.session.log_on(logon)
        return desk

    async def _converse(self, desk: Desk) -> None:
        fix, leave_by = desk.session, None
        positions = feed.positions_of(desk.row.cursor, len(self.hub.tail.events))
        via = "" if desk.row.is_drop_copy else desk.row.via
        with Follower(self.hub.tail, desk.member, positions, self.bell, via) as follower:
            while not fix.is_closed and not self.problem:
                self.bell.clear()
                fix.now = clock.real_now()
                if not (self.is_stopping and fix.state == State.ON):
                    self._receive(desk)
                is_heard = not (self.has_hung_up or fix.resends)
                is_heard &= fix.state in (State.ON, State.ASKED_TO_LEAVE)
                desk.events = await follower.read(TURN) if is_heard else []
                is_owed = desk.unanswered or desk.events or fix.delivered or fix.resends
                if fix.state == State.ASKED_TO_LEAVE:
                    leave_by = leave_by or fix.now + timedelta(seconds=settings.ANSWER_WAIT_SECONDS)
                    if not is_owed or fix.now > leave_by:
                        fix.log_out()
                elif self.is_stopping and not is_owed:
                    fix.log_out(STOPPING)
                if not (desk.events or fix.is_closed):
                    fix.keep_time()
                if desk.received or desk.events or fix.outbox or fix.resends:
                    desk.row.cursor = feed.cursor_at(follower.positions)
                    await self.hub.gatherer.store(desk)
                    await self._send(desk.to_send)
                elif self.has_hung_up and not self.inbox:
                    break
                elif not fix.is_closed:
                    await self._wait(min(fix.alarm(), leave_by or fix.alarm()))
        self.problem = self.problem or fix.problem

    def _receive(self, desk: Desk) -> None:
        room = WINDOW if self.has_hung_up else WINDOW - len(desk.unanswered)
        for _ in range(min(len(self.inbox), TURN, room)):
            desk.received.append(raw := self.inbox.popleft())
            if message := codec.parse(raw):
                desk.session.receive(message)
        if self.inbox:  # it is we who are not listening
            desk.session.heard_at = desk.session.now
        self.room.set()

    async def _send(self, messages: list[bytes]) -> None:
        if messages and not self.writer.is_closing():
            self.writer.write(b"".join(messages))
            async with asyncio.timeout(STALL_SECONDS):
                await self.writer.drain()

    async def _wait(self, until: datetime) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout((until - clock.real_now()).total_seconds()):
                await self.bell.wait()

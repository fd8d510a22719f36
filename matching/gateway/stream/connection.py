"""One client of the WebSocket."""

import asyncio
import contextlib
import secrets
import time
from collections.abc import Callable, Coroutine
from functools import partial
from typing import Any

from django.core.exceptions import ValidationError

from chxoffice.core.roles import Role
from chxoffice.ui.api.errors import UNAVAILABLE
from matching.engine import wire
from matching.gateway import gathering, links, threads
from matching.gateway.hub import Hub
from matching.gateway.stream import pages
from matching.gateway.stream.books import Books
from matching.gateway.stream.entry import LAPSED, Entry, Refusal
from matching.gateway.stream.outbox import HUNG_UP, Outbox, Stalled, frame
from matching.gateway.stream.trades import Trades
from matching.gateway.tail import Follower
from matching.securities.lookup import stored
from matching.securities.models import Security
from matching.trading.feed import PAST_THE_END, Feed

MAX_FRAME = 2**16  # bytes
MAX_SUBSCRIPTIONS = 200
MAX_REQUESTS = 1000  # in a minute, other than commands
PAGE = 500  # events
CLOSED = 0  # a kind of message, as the server numbers them
FIELDS = {  # by the field that says what a frame is
    "command": {"command", "ref"},
    "subscribe": {"subscribe", "symbol", "after", "ticket"},
    "unsubscribe": {"unsubscribe", "symbol"},
    "token": {"token", "cancel_on_disconnect"},
}


class Channels:
    def __init__(self, hub: Hub) -> None:
        self.hub = hub
        self.books, self.trades, self.pages = (
            Books(hub.tail),
            Trades(hub.tail),
            pages.Pages(hub.tail),
        )


class Connection:
    def __init__(self, channels: Channels, transport: Any) -> None:
        self.channels, self.hub, self.transport = channels, channels.hub, transport
        self.outbox = Outbox(lambda text: self.transport.send_str(text))
        self.entry: Entry | None = None
        self.subscriptions: dict[tuple[str, str], Callable[[], object]] = {}  # what ends each
        self.tasks: list[asyncio.Task[None]] = []
        self.ended: asyncio.Future[Refusal | None] = asyncio.get_running_loop().create_future()
        self.requests = 0, 0  # a minute, and how many came in it

    async def serve(self) -> None:
        try:
            for work in (self._listen(), self.outbox.run(), self.outbox.watch()):
                self._start(work)
            refusal = await self.ended
        finally:
            for stop in (*self.subscriptions.values(), *(task.cancel for task in self.tasks)):
                stop()
            try:
                if self.entry:
                    await self.entry.finish()
            finally:
                await self.hub.forget(self._lapse)
            # The socket closes with the last reference to it, which a cycle must not hold.
            transport, self.transport = self.transport, None
        if refusal and refusal.code == 401 and await self._has_only_lost_its_link():
            refusal = Refusal(503, "The exchange took this connection for lost. Connect again.")
        if refusal:
            with contextlib.suppress(Exception):
                await asyncio.wait_for(transport.send_str(refusal.frame()), 1)

    async def _has_only_lost_its_link(self) -> bool:
        """As after a break in the database. A client told 401 would not try its token again."""
        sender = self._signed_in().sender._replace(link=None)
        with contextlib.suppress(*threads.UNAVAILABLE):
            return (await threads.read(gathering.standing, [sender]))[0][0]
        return True

    def _start(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        async def guarded() -> None:
            try:
                await work
                self._end(None)
            except Refusal as refusal:
                self._end(refusal)
            except HUNG_UP:
                self._end(None)
            except Stalled:
                self._end(Refusal(408, "You are reading too slowly."))
            except Exception:
                self._end(Refusal(500, "The exchange failed. Connect again."))
                raise

        self.tasks = [*(task for task in self.tasks if not task.done()), threads.spawn(guarded())]
        self.tasks[-1].add_done_callback(lambda _: work.close())
        return self.tasks[-1]

    def _end(self, refusal: Refusal | None) -> None:
        if not self.ended.done():
            self.ended.set_result(refusal)

    def stop(self) -> None:
        """Granian has closed the socket by now, so it cannot be told why."""
        self._end(None)

    def _lapse(self) -> None:
        self._end(Refusal(401, LAPSED))

    async def _listen(self) -> None:
        while (message := await self.transport.receive()).kind != CLOSED:
            data, ref = message.data, None
            if len(data.encode() if isinstance(data, str) else data) > MAX_FRAME:
                raise Refusal(413, f"A frame holds at most {MAX_FRAME:,} bytes.")
            try:
                fields = wire.loads(data)
                ref = _ref_of(fields)
                await self._take(_kind_of(fields), fields, ref)
            except wire.Malformed as error:
                self.outbox.put(Refusal(400, f"{error}.").frame(ref))
            except Refusal as refusal:
                self.outbox.put(refusal.frame(ref))
            except threads.UNAVAILABLE:
                self.outbox.put(Refusal(503, UNAVAILABLE).frame(ref))

    async def _take(self, kind: str, fields: dict[str, Any], ref: Any) -> None:
        if kind == "command":
            return await self._signed_in().take(ref, fields["command"])
        minute, count = int(time.time()) // 60, self.requests[1]
        self.requests = minute, count + 1 if minute == self.requests[0] else 1
        if self.requests[1] > MAX_REQUESTS:
            raise Refusal(429, f"At most {MAX_REQUESTS:,} frames in a minute, other than commands.")
        if kind == "token":
            return await self._sign_in(**fields)
        channel, since = fields[kind], list(self.hub.tail.events)
        if channel not in ("book", "trades", "events", "page"):
            raise Refusal(400, f"{kind}: Expected book, trades or events.")
        security = None
        if channel in ("book", "trades"):
            security = await threads.read(_find, fields.get("symbol"))
        elif "symbol" in fields:
            raise Refusal(400, "symbol: This channel takes none.")
        key = channel, security.symbol if security else ""
        if kind == "unsubscribe":
            if key not in self.subscriptions:
                raise Refusal(404, "You have no such subscription.")
            self.subscriptions.pop(key)()
        elif len(self.subscriptions.keys() | {key}) > MAX_SUBSCRIPTIONS:
            raise Refusal(429, f"At most {MAX_SUBSCRIPTIONS} subscriptions on a connection.")
        else:
            self.subscriptions[key] = await self._subscribe(channel, security, fields, since)

    async def _subscribe(
        self, channel: str, security: Security | None, fields: dict[str, Any], since: list[int]
    ) -> Callable[[], object]:
        channels, outbox = self.channels, self.outbox
        if security and channel == "book":
            channels.books.subscribe(security, outbox)
            return partial(channels.books.unsubscribe, security.symbol, outbox)
        if security:
            channels.trades.subscribe(security.symbol, outbox, since)
            return partial(channels.trades.unsubscribe, security.symbol, outbox)
        if channel == "page":
            if (topics := pages.topics_of(fields.get("ticket"))) is None:
                raise Refusal(400, "ticket: Not one of this exchange's pages.")
            channels.pages.subscribe(topics, outbox)
            return partial(channels.pages.subscribers.pop, outbox)
        if not (member := self._signed_in().sender.user.member_id):
            raise Refusal(403, "This is for the users of a member.")
        feed = await threads.read(_feed, member, fields.get("after", "0"))
        self.subscriptions.get((channel, ""), lambda: None)()
        return self._start(self._follow(feed)).cancel

    async def _follow(self, feed: Feed) -> None:
        with Follower(self.hub.tail, feed.member, feed.positions, asyncio.Event()) as follower:
            while await follower.bell.wait() and await self.outbox.emptied.wait():
                follower.bell.clear()
                for row in await follower.read(PAGE):
                    if row.member_id:
                        self.outbox.put(frame("events", **feed.tell(row)))

    async def _sign_in(self, token: Any, cancel_on_disconnect: Any = False) -> None:
        if self.entry:
            raise Refusal(409, "This connection has given its token.")
        if not isinstance(token, str) or not isinstance(cancel_on_disconnect, bool):
            raise Refusal(
                400, "Expected text for token, and true or false for cancel_on_disconnect."
            )
        if not (sender := await self.hub.identify(token)):
            raise Refusal(401, LAPSED)
        if cancel_on_disconnect:
            if not sender.user.has_role(Role.TRADER):
                raise Refusal(403, "cancel_on_disconnect: This needs the role Trader.")
            via = f"stream {secrets.token_hex(12)}"
            sender = sender._replace(
                link=await threads.write(links.acquire, via, sender.user, True)
            )
        self.hub.watch(sender, self._lapse)
        self.entry = Entry(self.hub, sender, self.outbox)
        self._start(self.entry.run())
        self.outbox.put(frame("session", member=sender.user.member_id))

    def _signed_in(self) -> Entry:
        if self.entry is None:
            raise Refusal(401, "Send your token first.")
        return self.entry


def _kind_of(fields: Any) -> str:
    kinds = FIELDS.keys() & fields.keys() if isinstance(fields, dict) else ()
    if len(kinds) != 1:
        raise Refusal(400, f"Expected a JSON object with one of {', '.join(FIELDS)}.")
    [kind] = kinds
    if unknown := fields.keys() - FIELDS[kind]:
        raise wire.Malformed(min(unknown), "No such field")
    return kind


def _ref_of(fields: Any) -> Any:
    ref = fields.get("ref") if isinstance(fields, dict) else None
    if (
        ref is None
        or (type(ref) is int and abs(ref) < 2**63)
        or (type(ref) is str and len(ref) <= 64)
    ):
        return ref
    raise wire.Malformed("ref", "Expected a whole number, or text of at most 64 characters")


def _find(symbol: Any) -> Security:
    if not isinstance(symbol, str) or not symbol.isprintable() or len(symbol) > 64:
        raise Refusal(400, "symbol: Expected a security's symbol.")
    if security := Security.objects.filter(pk=stored(symbol)).first():
        return security
    raise Refusal(404, f"No security has the symbol {symbol}.")


def _feed(member: str, after: Any) -> Feed:
    try:
        feed = Feed(member, str(after))
    except ValidationError as error:
        raise Refusal(400, f"after: {error.messages[0]}") from None
    if feed.is_past_the_end():
        raise Refusal(400, f"after: {PAST_THE_END}")
    return feed

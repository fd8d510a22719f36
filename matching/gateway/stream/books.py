"""The books that have subscribers. Each is read once, and then kept from the news."""

import asyncio
from collections import Counter
from typing import Any

from chxoffice.runtime import bulk
from matching.engine.prices import Price
from matching.gateway import threads
from matching.gateway.stream.outbox import Outbox, frame
from matching.gateway.tail import Commit, Tail
from matching.journal.models import Partition
from matching.securities.models import MarketState, Security
from matching.trading import queries, states
from matching.trading.news import News

# Changes are sent together, and the less often the more there are to send them to.
PAUSE_SECONDS, PAUSE_FOR_EACH, LONGEST_PAUSE = 0.005, 0.001, 0.5

Sizes = dict[tuple[bool, int], int]  # by whether it is a bid, and price


class Book:
    def __init__(self, tail: Tail, security: Security) -> None:
        self.tail, self.security = tail, security
        self.sizes: Sizes = {}  # as last sent,
        self.sequence = -1  # with this number: its partition's position then
        self.changes: Counter[tuple[bool, int]] = Counter()  # since,
        self.position = -1  # up to this position
        self.conditions: dict[str, Any] = {}  # of trading, now
        self._conditions_sent = self.conditions
        self.is_current, self._read_at = False, -1
        self.subscribers: set[Outbox] = set()
        self.newcomers: set[Outbox] = set()
        self.bell = asyncio.Event()

    def change(self, level: tuple[bool, int], size: int, position: int) -> None:
        if self.is_current and position > self._read_at:
            self.changes[level] += size
            self.position = position
            self.bell.set()

    def restate(self, latest: News) -> None:
        conditions = latest.conditions.get(self.security.symbol, self.conditions)
        if self.is_current and latest.upto > self._read_at and conditions != self.conditions:
            self.conditions, self.position = conditions, latest.upto
            self.bell.set()

    async def run(self) -> None:
        self.bell.set()
        while True:
            await self.bell.wait()
            self.bell.clear()
            if not self.is_current:
                await self._read()
            self._send()
            await asyncio.sleep(
                min(LONGEST_PAUSE, PAUSE_SECONDS + PAUSE_FOR_EACH * len(self.subscribers))
            )

    async def _read(self) -> None:
        self._read_at, sizes, self.conditions = await threads.patiently(_stored, self.security)
        self.changes, self.position = Counter(sizes), self._read_at
        self.changes.subtract(self.sizes)
        later = self.tail.since(self.security.partition_id, self._read_at)
        self.is_current = later is not None
        if later is None:
            self.bell.set()
        for commit in later or ():
            self.restate(commit.news)
            for (symbol, is_bid, price), size in commit.news.levels:
                if symbol == self.security.symbol:
                    self.change((is_bid, price), size, commit.news.upto)

    def _send(self) -> None:
        changed = {level: self.sizes.get(level, 0) + by for level, by in self.changes.items() if by}
        self.changes.clear()
        more = {} if self.conditions == self._conditions_sent else {"conditions": self.conditions}
        self._conditions_sent = self.conditions
        if changed or more or self.sequence < 0:
            previous, self.sequence = self.sequence, self.position
            self.sizes |= changed
            for level in [level for level, size in changed.items() if not size]:
                del self.sizes[level]
            text = self._frame(changed, snapshot=False, previous=previous, **more)
            for outbox in self.subscribers:
                outbox.put(text)
        if self.newcomers:
            text = self._frame(self.sizes, snapshot=True, conditions=self.conditions)
            for outbox in self.newcomers:
                outbox.put(text)
            self.subscribers, self.newcomers = self.subscribers | self.newcomers, set()

    def _frame(self, sizes: Sizes, **more: object) -> str:
        bids, asks = (
            sorted(
                ((Price(p), size) for (b, p), size in sizes.items() if b == is_bid), reverse=is_bid
            )
            for is_bid in (True, False)
        )
        return frame(
            "book",
            symbol=self.security.symbol,
            **more,
            sequence=self.sequence,
            bids=bids,
            asks=asks,
        )


def _stored(security: Security) -> tuple[int, Sizes, dict[str, Any]]:
    with bulk.one_view():
        position = Partition.objects.get(pk=security.partition_id).position
        bids, asks = queries.book(security)
        state = MarketState.objects.filter(pk=security.pk).first() or MarketState(status="not_open")
    sides = (True, bids), (False, asks)
    sizes: Sizes = {(is_bid, price): size for is_bid, side in sides for price, size in side}
    return position, sizes, states.conditions_of(state)


class Books:
    def __init__(self, tail: Tail) -> None:
        self.tail = tail
        self._books: dict[str, tuple[Book, asyncio.Task[None]]] = {}
        tail.listeners.append(self._hear)

    def subscribe(self, security: Security, outbox: Outbox) -> None:
        """To do it again is to ask for a new snapshot."""
        if security.symbol not in self._books:
            book = Book(self.tail, security)
            self._books[security.symbol] = book, threads.keep_running(book.run)
        book, _ = self._books[security.symbol]
        book.subscribers.discard(outbox)
        book.newcomers.add(outbox)
        book.bell.set()

    def unsubscribe(self, symbol: str, outbox: Outbox) -> None:
        book, task = self._books[symbol]
        book.subscribers.discard(outbox)
        book.newcomers.discard(outbox)
        if not (book.subscribers or book.newcomers):
            task.cancel()
            del self._books[symbol]

    def _hear(self, partition: int, commit: Commit | None) -> None:
        if commit is None:
            for book, _ in self._books.values():
                if book.security.partition_id == partition:
                    book.is_current = False
                    book.bell.set()
        elif self._books:
            for symbol in self._books.keys() & commit.news.conditions.keys():
                self._books[symbol][0].restate(commit.news)
            for (symbol, is_bid, price), size in commit.news.levels:
                if symbol in self._books:
                    self._books[symbol][0].change((is_bid, price), size, commit.news.upto)

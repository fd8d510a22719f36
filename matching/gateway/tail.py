"""The end of each partition's journal, as this process has heard of it.

News that follows on from the last is kept for a while. After a gap the listeners are told only
that there was one, and each reads what it needs from the database.
"""

import asyncio
import heapq
import threading
from collections import defaultdict, deque
from collections.abc import Callable
from functools import cached_property
from itertools import takewhile
from operator import attrgetter

from django.conf import settings
from django.db.models import CharField, OuterRef, Q, Subquery
from django.db.models.functions import Coalesce

from chxoffice.runtime import bulk, connections, redis_link
from matching.gateway import threads
from matching.journal import runners
from matching.journal.models import Partition, Record
from matching.trading import news
from matching.trading.models import SPAN, Event, Order
from matching.trading.news import News, Told

KEPT_EVENTS, KEPT_COMMITS = 30_000, 500  # for each partition
MOST_SCANNED = 50_000  # events, in one query
ON_ITS_WAY_SECONDS = 0.15  # how long news may lag its commit, before it counts as lost
TRADES = ""  # in place of a member: the events of every trade and correction


class Commit:
    """One piece of news, indexed."""

    def __init__(self, latest: News) -> None:
        self.news, self.told = latest, latest.told or []

    @cached_property
    def answers(self) -> dict[int, list[Told]]:
        """By record, for each that it ran."""
        found: dict[int, list[Told]] = {record: [] for record in self.news.records}
        for row in self.told:
            if row.answers:
                found[row.record_id].append(row)
        return found

    @cached_property
    def feeds(self) -> dict[str | None, list[Told]]:
        """By member. When one trades with itself, the second side's row names only its order."""
        found = defaultdict(list)
        for row in self.told:
            found[row.member_id or row.owner].append(row)
            if row.trade_id:
                found[TRADES].append(row)
        return dict(found)


class Tail:
    def __init__(self) -> None:
        self.positions: list[int] = []
        self.events: list[int] = []
        self.kept: defaultdict[int, deque[Commit]] = defaultdict(deque)
        self.listeners: list[Callable[[int, Commit | None], None]] = [self._wake_followers]
        self.followers: defaultdict[str, set[asyncio.Event]] = defaultdict(set)

    async def start(self) -> None:
        ends = await threads.patiently(_ends)
        self.positions, self.events = [e.upto for e in ends], [e.events for e in ends]
        loop = asyncio.get_running_loop()

        def later(latest: News) -> None:
            loop.call_soon_threadsafe(self.hear, latest)

        if settings.REDIS_URL:
            arguments = news.CHANNEL, lambda data: later(news.decode(data))
            threading.Thread(target=redis_link.listen, args=arguments, daemon=True).start()
        else:
            news.listeners.append(later)
        threads.keep_running(self._poll)

    async def _poll(self) -> None:
        """For news that was lost, and commits of a process that could send none."""
        while True:
            is_deaf = redis_link.is_away()
            await asyncio.sleep(runners.QUICK_POLL_SECONDS if is_deaf else runners.POLL_SECONDS)
            ends = await threads.patiently(_ends)
            if not is_deaf and any(end.upto > self.positions[end.partition] for end in ends):
                await asyncio.sleep(ON_ITS_WAY_SECONDS)
            for end in ends:
                self.hear(end)

    def hear(self, latest: News) -> None:
        partition = latest.partition
        if partition >= len(self.positions) or latest.upto <= self.positions[partition]:
            return
        kept, commit = self.kept[partition], None
        if latest.told is not None and latest.after == self.positions[partition]:
            kept.append(commit := Commit(latest))
            while len(kept) > KEPT_COMMITS or latest.events - kept[0].news.events > KEPT_EVENTS:
                kept.popleft()
        else:
            kept.clear()
        self.positions[partition], self.events[partition] = latest.upto, latest.events
        for listener in self.listeners:
            listener(partition, commit)

    def since(self, partition: int, position: int) -> list[Commit] | None:
        """The commits after this one, in order. None: not all of them are kept."""
        later = list(takewhile(lambda c: c.news.upto > position, reversed(self.kept[partition])))
        start = later[-1].news.after if later else self.positions[partition]
        return later[::-1] if start <= position else None

    def _wake_followers(self, partition: int, commit: Commit | None) -> None:
        for member, bells in self.followers.items():
            if bells and (commit is None or member in commit.feeds):
                for bell in bells:
                    bell.set()


def _ends() -> list[News]:
    rows = bulk.select(Partition, "ORDER BY id") or [Partition(pk=pk) for pk in Partition.ids()]
    return [News(row.pk, -1, row.position, row.events) for row in rows]


class Follower:
    """Reads a member's events at its own pace, so a slow one holds up nobody and loses nothing."""

    def __init__(
        self, tail: Tail, member: str, positions: list[int], bell: asyncio.Event, via: str = ""
    ) -> None:
        """With `via`, it leaves out other connections' orders, unless that one asked about them."""
        self.tail, self.member, self.positions, self.bell = tail, member, list(positions), bell
        self.via = via

    def __enter__(self) -> "Follower":
        self.tail.followers[self.member].add(self.bell)
        self.bell.set()
        return self

    def __exit__(self, *exception: object) -> None:
        self.tail.followers[self.member].discard(self.bell)

    async def read(self, limit: int) -> list[Told]:
        """The next events, up to so many of each partition. If there are more, the bell rings."""
        streams = []
        for partition, position in enumerate(self.positions):
            if position < (end := self.tail.events[partition]):
                rows = self._kept(partition, position)
                if rows is None:
                    end = min(end, position + MOST_SCANNED)
                    rows = await threads.patiently(self._stored, partition, position, end, limit)
                if len(rows) >= limit:
                    rows, end = rows[:limit], rows[limit - 1].id % SPAN
                if end < self.tail.events[partition]:
                    self.bell.set()
                self.positions[partition] = end
                streams.append(rows)
        return list(heapq.merge(*streams, key=attrgetter("at")))

    def _kept(self, partition: int, position: int) -> list[Told] | None:
        kept, after = reversed(self.tail.kept[partition]), partition * SPAN + position
        later = list(takewhile(lambda commit: commit.news.events > position, kept))[::-1]
        if not later or later[0].news.events - len(later[0].told) > position:
            return None
        rows = [row for c in later for row in c.feeds.get(self.member, ()) if row.id > after]
        if via := self.via:
            return [r for r in rows if via in (r.via, r.command_via) or not r.order_id]
        return rows

    def _stored(self, partition: int, position: int, end: int, limit: int) -> list[Told]:
        """With subqueries, which cost the same for each row. A join might read whole tables."""
        base, order = partition * SPAN, Order.objects.filter(pk=OuterRef("order"))
        rows = Event.objects.filter(pk__range=(base + position + 1, base + end)).alias(
            owner=Coalesce("member", Subquery(order.values("member")), output_field=CharField()),
            via=Subquery(order.values("via")),
            asker=Subquery(Record.objects.filter(pk=OuterRef("record")).values("via")),
        )
        rows = rows.filter(owner=self.member) if self.member else rows.exclude(trade=None)
        if via := self.via:
            rows = rows.filter(Q(via=via) | Q(answers=True, asker=via) | Q(order=None))
        with connections.uncompiled():
            found = list(rows.order_by("pk").values_list("pk", flat=True)[:limit])
        return news.read(found)

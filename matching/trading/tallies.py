"""What each rule has decided. The sweep counts events in stretches, so no order waits for it."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, date, datetime
from functools import cache
from typing import Any

import msgspec
from django.db.models import Max, Sum

from chxoffice.core import clock
from chxoffice.runtime import bulk
from matching.journal.models import Partition
from matching.trading.models import SPAN, Event, Tally

STRETCH = 5000  # events
STRETCHES = 4  # at most, in one sweep
LATEST = 10
EXCHANGE = ""


class Head(msgspec.Struct):
    event: str
    rule: str


_head = msgspec.json.Decoder(Head).decode


def count() -> None:
    """The sweep's job. Two at once write the same rows, and the second's are dropped."""
    for after, last in _uncounted():
        for start in range(after, last - STRETCH + 1, STRETCH)[:STRETCHES]:
            Tally.objects.bulk_create(_tally(start, start + STRETCH), ignore_conflicts=True)


def _uncounted() -> Iterator[tuple[int, int]]:
    """For each partition: the last event that is counted, and the last that there is."""
    for pk, events in Partition.objects.values_list("pk", "events"):
        own = Tally.objects.filter(upto__range=(pk * SPAN, pk * SPAN + events))
        counted = events >= STRETCH and own.aggregate(upto=Max("upto"))["upto"]
        yield counted or pk * SPAN, pk * SPAN + events


def _tally(after: int, upto: int, rule: str = "") -> Iterator[Tally]:
    """A trade has a row for each side, and counts once for the exchange."""
    where = "WHERE id BETWEEN %s AND %s AND body LIKE %s ORDER BY id"
    sql = f"SELECT id, record_id, trade_id, body, member_id, at FROM trading_event {where}"
    found: defaultdict[tuple[Any, ...], list[tuple[int, Any]]] = defaultdict(list)
    previous, day_of = None, cache(lambda at: clock.date_of(_aware(at)))
    for row in bulk.query(sql, [after, upto, f'%"rule":"{rule}%']):
        id, _, _, body, member, at = row
        is_new, previous = previous != row[1:4], row[1:4]
        if id != after and (head := _head(body)).rule == (rule or head.rule):
            if is_new:
                found[head.rule, EXCHANGE, day_of(at), head.event].append((id, at))
            if member:
                found[head.rule, member, day_of(at), head.event].append((id, at))
    for (cited, member, day, kind), events in found.items():
        counts = {"count": len(events), "latest": [id for id, _ in events[-LATEST:]]}
        names = {"rule": cited, "member": member, "day": day, "kind": kind}
        yield Tally(upto=upto, last_at=_aware(events[-1][1]), **names, **counts)


def _aware(at: datetime) -> datetime:
    return at.replace(tzinfo=at.tzinfo or UTC)  # SQLite's have no zone


class Outcomes:
    """A rule's, for one member or the whole exchange."""

    def __init__(self, rule: str, member: str = EXCHANGE) -> None:
        self._stored = Tally.objects.filter(rule=rule, member=member)
        self._fresh: list[Tally] = []
        self.is_behind = False  # the sweep has yet to count some, as it has after an upgrade
        for after, last in _uncounted():
            since = after + 1, (after // SPAN + 1) * SPAN  # a sweep may count these meanwhile
            self._stored = self._stored.exclude(upto__range=since)
            start = max(after, last - STRETCH * STRETCHES)
            self.is_behind |= start > after
            self._fresh += [tally for tally in _tally(start, last, rule) if tally.member == member]

    def by_day(self, days: int) -> list[tuple[date, str, int]]:
        """Counts by day and kind, for at least so many of the latest days that have any."""
        recent = list(self._stored.order_by("-day").values_list("day", flat=True).distinct()[:days])
        sums = self._stored.filter(day__in=recent).values_list("day", "kind").annotate(Sum("count"))
        return [*sums, *((tally.day, tally.kind, tally.count) for tally in self._fresh)]

    def latest(self) -> list[Event]:
        stored = self._stored.order_by("-day", "-last_at", "-upto")[:LATEST]
        ids = [id for tally in (*stored, *self._fresh) for id in tally.latest]
        events = Event.objects.filter(pk__in=ids).select_related("order")
        return list(events.order_by("-at", "-pk")[:LATEST])

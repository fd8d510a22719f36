"""A member's events, resumable with no gap and no repeat.

Each partition's writer numbers its own events and commits them in order. So a cursor is how far
the reader has come in each partition: "120" with one, "120.75" with two.
"""

import heapq
import re
from collections.abc import Iterable
from itertools import islice
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import QuerySet

from matching.journal.models import Partition, Record
from matching.trading.models import SPAN, Event

CURSOR = re.compile(r"[0-9]{1,12}(\.[0-9]{1,12})*")
PAST_THE_END = "This cursor is past the end of the feed, so the events up to it would be missed."


def positions_of(cursor: str, partitions: int) -> list[int]:
    positions = [int(part) for part in cursor.split(".") if part]
    return positions + [0] * (partitions - len(positions))


def cursor_at(positions: Iterable[int]) -> str:
    return ".".join(map(str, positions))


class Feed:
    def __init__(self, member: str, cursor: str) -> None:
        partitions = len(Partition.ids())
        cursor = self.end() if cursor == "now" else cursor
        if not CURSOR.fullmatch(cursor) or cursor.count(".") >= partitions:
            raise ValidationError({"after": "Not a cursor of this feed."})
        self.member = member
        self.positions = positions_of(cursor, partitions)

    @staticmethod
    def end() -> str:
        """The cursor after everything that has happened."""
        return cursor_at(Partition.objects.order_by("pk").values_list("events", flat=True))

    @property
    def cursor(self) -> str:
        return cursor_at(self.positions)

    def is_past_the_end(self) -> bool:
        """As a reader is after the exchange has been restored from a backup."""
        ends = positions_of(self.end(), len(self.positions))
        return any(position > end for position, end in zip(self.positions, ends, strict=True))

    def read(self, limit: int) -> list[dict[str, Any]]:
        """The next events, oldest first, each with the cursor that resumes after it."""
        own = Event.objects.filter(member=self.member).order_by("pk")
        streams = [
            own.filter(pk__gt=partition * SPAN + position, pk__lt=(partition + 1) * SPAN)[:limit]
            for partition, position in enumerate(self.positions)
        ]
        return list(map(self.tell, islice(heapq.merge(*streams, key=lambda e: e.at), limit)))

    def tell(self, event: Any) -> dict[str, Any]:
        """Move on past an event."""
        partition, position = divmod(event.id, SPAN)
        self.positions[partition] = position
        return {**event.seen_by(self.member), "cursor": self.cursor}


def caused_by(member: str, record: Record) -> QuerySet[Event]:
    """The member's events from one command, which has run. It is quick if that was not long ago."""
    first, beyond = record.partition_id * SPAN, (record.partition_id + 1) * SPAN
    own = Event.objects.filter(member=member, pk__lt=beyond).order_by("pk")
    before = (
        own.filter(pk__gt=first, record__seq__lt=record.seq).values_list("pk", flat=True).last()
    )
    return own.filter(pk__gt=before or first, record=record.pk)

"""A member's events, resumable with no gap and no repeat.

Each partition's writer numbers its own events and commits them in order. So a cursor is how far
the reader has come in each partition: "120" with one, "120.75" with two.
"""

import heapq
import re
from itertools import islice
from typing import Any

from django.core.exceptions import ValidationError

from matching.journal.models import Partition
from matching.trading.models import SPAN, Event

CURSOR = re.compile(r"[0-9]{1,12}(\.[0-9]{1,12})*")


class Feed:
    def __init__(self, member: str, cursor: str) -> None:
        partitions = len(Partition.ids())
        if not CURSOR.fullmatch(cursor) or cursor.count(".") >= partitions:
            raise ValidationError({"after": "Not a cursor of this feed."})
        self.member = member
        self.positions = [int(part) for part in cursor.split(".")]
        self.positions += [0] * (partitions - len(self.positions))

    @property
    def cursor(self) -> str:
        return ".".join(map(str, self.positions))

    def read(self, limit: int) -> list[dict[str, Any]]:
        """The next events, oldest first, each with the cursor that resumes after it."""
        own = Event.objects.filter(member=self.member).order_by("pk")
        streams = [
            own.filter(pk__gt=partition * SPAN + position, pk__lt=(partition + 1) * SPAN)[:limit]
            for partition, position in enumerate(self.positions)
        ]
        events = []
        for event in islice(heapq.merge(*streams, key=lambda event: event.at), limit):
            partition, position = divmod(event.pk, SPAN)
            self.positions[partition] = position
            events.append(event.seen_by(self.member) | {"cursor": self.cursor})
        return events

"""How far behind each writer is."""

from datetime import datetime, timedelta
from typing import NamedTuple

from django.db.models import Count, Min

from chxoffice.core import clock
from matching.journal.models import Partition, Record

STALLED_AFTER = timedelta(seconds=10)


class Health(NamedTuple):
    partition: int
    position: int
    waiting: int
    lag: timedelta  # since the oldest waiting command came, or the clock's work fell due
    halted_until: datetime | None

    @property
    def stalled(self) -> bool:
        return self.lag > STALLED_AFTER


def partitions() -> list[Health]:
    now = clock.now()
    queues = Record.objects.filter(seq=None).values("partition")
    rows = queues.annotate(count=Count("pk"), since=Min("received_at"))
    waiting = {row["partition"]: (row["count"], row["since"]) for row in rows}
    found = []
    for partition in Partition.objects.order_by("pk"):
        count, since = waiting.get(partition.pk, (0, now))
        lag = now - min(now, since, partition.due_at or now)
        found.append(Health(partition.pk, partition.position, count, lag, partition.halted_until))
    return found

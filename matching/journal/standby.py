"""A worker's way to its partitions when no task arrives: it polls the database.

It takes up a partition whose work has lain for a second with no writer, and keeps it until somebody
else commits there. So of several workers with no Redis between them, one stays the writer.
"""

import logging
import threading
import time
from collections.abc import Collection

from django.db import close_old_connections

from chxoffice.core import connections, redis_link
from matching.journal import leases, runners
from matching.journal.models import Partition

logger = logging.getLogger(__name__)

LOOK_SECONDS, POLL_SECONDS = 0.5, 0.03  # before it has taken a partition up, and after
NEGLECT_SECONDS = 1
KEEP_SECONDS = 10  # an idle partition, once Redis is back


class Standby:
    def __init__(self, queues: Collection[str]) -> None:
        self.queues = queues
        # By partition: a position, and since when. Work was found there; or was left there, done.
        self.found: dict[int, tuple[int, float]] = {}
        self.left: dict[int, tuple[int, float]] = {}

    def start(self) -> None:
        threading.Thread(target=self._run, name="standby", daemon=True).start()

    def _run(self) -> None:
        while True:
            try:
                busy = self.look()
                connections.release()
            except Exception:
                logger.exception("Polling failed, and is tried again")
                close_old_connections()
                self.left.clear()
                busy = False
            if not busy:
                time.sleep(POLL_SECONDS if self.left else LOOK_SECONDS)

    def look(self) -> bool:
        """True: something was committed."""
        now, busy = time.monotonic(), False
        work = {
            pk: position
            for pk, position in runners.positions_with_work().items()
            if leases.queue_of(pk) in self.queues
        }
        self.found = {pk: seen for pk, seen in self.found.items() if work.get(pk) == seen[0]}
        self.left = {
            pk: (position, since)
            for pk, (position, since) in self.left.items()
            if work.get(pk, position) == position
            and (redis_link.is_away() or now - since < KEEP_SECONDS)
        }
        for pk, position in work.items():
            _, since = self.found.setdefault(pk, (position, now))
            if pk not in self.left and now - since < NEGLECT_SECONDS:
                continue
            if leases.is_held(pk):
                self.left.pop(pk, None)
            else:
                busy |= self._step(pk) > position
        return busy

    def _step(self, pk: int) -> int:
        runners.step(pk)
        self.left.pop(pk, None)
        state = Partition.objects.get(pk=pk)
        if runners.wrote_last(state):
            self.left[pk] = state.position, time.monotonic()
        return state.position

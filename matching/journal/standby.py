"""A worker's way to its partitions when no task arrives: it polls the database.

It takes up a partition whose work has lain for a second with no writer, and keeps it until somebody
else commits there. So of several workers with no Redis between them, one stays the writer.
"""

import logging
import threading
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager

from django.db import close_old_connections

from chxoffice.runtime import connections, redis_link
from matching.journal import leases, runners
from matching.journal.models import Partition

logger = logging.getLogger(__name__)

LOOK_SECONDS, POLL_SECONDS = 0.5, 0.03  # before it has taken a partition up, and after
NEGLECT_SECONDS = 1
KEEP_SECONDS = 10  # an idle partition, once Redis is back


class Standby:
    def __init__(self, queues: Collection[str]) -> None:
        self.queues = queues
        self.found: dict[int, tuple[int, float]] = {}  # where work lies, by partition; since when
        self.writing: dict[int, threading.Thread] = {}  # one each, so that none holds up another

    def start(self) -> None:
        threading.Thread(target=self._run, name="standby", daemon=True).start()

    def _run(self) -> None:
        while True:
            with _logged():
                self.look()
            time.sleep(LOOK_SECONDS)

    def look(self) -> None:
        now, work = time.monotonic(), runners.positions_with_work()
        self.found = {pk: seen for pk, seen in self.found.items() if work.get(pk) == seen[0]}
        self.writing = {pk: thread for pk, thread in self.writing.items() if thread.is_alive()}
        for pk, position in work.items():
            _, since = self.found.setdefault(pk, (position, now))
            ours = leases.queue_of(pk) in self.queues and pk not in self.writing
            if ours and now - since >= NEGLECT_SECONDS:
                self.writing[pk] = threading.Thread(target=_write, args=[pk], daemon=True)
                self.writing[pk].start()


def _write(pk: int) -> None:
    left, since = None, time.monotonic()  # the position that it last committed, and when
    with _logged():
        while redis_link.is_away() or time.monotonic() - since < KEEP_SECONDS:
            if (position := runners.positions_with_work().get(pk)) is not None:
                if left not in (None, position) or leases.is_held(pk):
                    return
                runners.step(pk)
                if not runners.wrote_last(state := Partition.objects.get(pk=pk)):
                    return
                left, since = state.position, time.monotonic()
                if left > position:
                    continue
            connections.release()
            time.sleep(POLL_SECONDS)


@contextmanager
def _logged() -> Iterator[None]:
    try:
        yield
    except Exception:
        logger.exception("Polling failed, and is tried again")
        close_old_connections()
    finally:
        connections.release()

"""Where writers run, and how requests hear that they have committed.

With Redis, a writer is a Celery task (see `leases`, and `standby` for when none arrives). Without,
the thread that stored a command runs the writer itself, for all who are waiting. Either way a
wake-up is only a hint: the database says what is waiting, and the sweep finds whatever a lost hint
left there.
"""

import logging
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from functools import cache

from django.conf import settings
from django.db.models import Exists, OuterRef, Q, QuerySet

from chxoffice.core import clock
from chxoffice.runtime import connections, redis_link, schedule
from matching.engine import revisions
from matching.journal import leases
from matching.journal.models import Partition, Record
from matching.journal.writer import Writer

logger = logging.getLogger(__name__)

POLL_SECONDS = 0.25  # the longest that a lost hint delays a waiting request
QUICK_POLL_SECONDS = 0.05  # for the answer to a command, while there are no hints at all

_writers: dict[int, tuple[Writer, threading.Lock]] = {}
_commits = threading.Condition()
_commit_count = 0
_reached: dict[int, int] = {}  # by partition, the id of the last record said to have been run


def wake(partitions: Iterable[int]) -> None:
    """It never raises: the commands are safe, and their sender can be told that they wait."""
    for partition in partitions:
        try:
            if settings.REDIS_URL:
                leases.wake(partition)
            else:
                while step(partition):
                    pass
        except Exception:
            logger.exception("Partition %s did not wake; the sweep tries again", partition)


def step(partition: int) -> bool:
    """One step of this process's writer for the partition. True: there may be more to do."""
    writer, lock = _writers.setdefault(partition, (Writer(partition), threading.Lock()))
    if not lock.acquire(timeout=settings.ANSWER_WAIT_SECONDS):
        return False
    try:
        before = writer.commits
        more = writer.step()
        if writer.commits != before:
            (leases.announce if settings.REDIS_URL else _hear)(partition, writer.reached)
        return more
    finally:
        lock.release()


def wait_until(
    condition: Callable[[], bool], seconds: float, hint: Mapping[int, int] | None = None
) -> bool:
    """Ask again after each commit, until the condition holds or the time is up.

    With a hint (a record's id by partition) it is worth asking only once writers have come so far.
    """
    if settings.REDIS_URL:
        _listen()
    deadline, seen = time.monotonic() + seconds, -1

    def promising() -> bool:
        reached = all(_reached.get(key, 0) >= id for key, id in (hint or {}).items())
        return reached and _commit_count != seen

    while True:
        if not promising():
            connections.release()
        pause = QUICK_POLL_SECONDS if hint and redis_link.is_away() else POLL_SECONDS
        with _commits:
            _commits.wait_for(promising, min(deadline - time.monotonic(), pause))
            seen = _commit_count
        if condition():
            return True
        if time.monotonic() >= deadline:
            return False


def wake_due_writers() -> None:
    """The sweep's job: the close, a new day, a halt's end, an upgrade, and waiting commands."""
    Partition.ids()
    wake(positions_with_work())


def positions_with_work() -> dict[int, int]:
    return dict(_with_work().values_list("pk", "position"))


def wrote_last(state: Partition) -> bool:
    """Whether this process has the partition's books as they now stand."""
    return state.pk in _writers and _writers[state.pk][0].head == state.head


def settle(seconds: float) -> bool:
    """Wait until the writers have done all that is waiting or due now."""
    newest = Record.objects.order_by("-pk").values_list("pk", flat=True).first() or 0
    busy = _with_work(pk__lte=newest)
    return wait_until(lambda: not busy.exists(), seconds)


def catch_up(seconds: float) -> bool:
    """Sweep, and wait for the writers. Twice: some jobs follow from what the writers do."""
    return all(schedule.sweep(wait=True) and settle(seconds) for _ in range(2))


def _with_work(**records: int) -> QuerySet[Partition]:
    waiting = Record.objects.filter(partition=OuterRef("pk"), seq=None, **records)
    due = Q(due_at=None) | Q(due_at__lte=clock.now()) | Q(revision__lt=revisions.NEWEST)
    return Partition.objects.filter(due | Exists(waiting))


def _hear(partition: int, reached: int) -> None:
    global _commit_count
    with _commits:
        _commit_count += 1
        _reached[partition] = max(reached, _reached.get(partition, 0))
        _commits.notify_all()


@cache
def _listen() -> None:
    threading.Thread(target=leases.listen, args=[_hear], name="commits", daemon=True).start()

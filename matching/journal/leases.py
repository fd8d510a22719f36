"""What Redis is for: waking a writer, hearing its commits, and a lease that avoids wasted rivals.

Nothing here is needed for correctness. Redis may lose all of it, or be away for good, and only time
is lost: see `standby`.
"""

import contextlib
from collections.abc import Callable, Iterator

from django.conf import settings
from redis import RedisError
from redis.client import Pipeline
from redis.lock import Lock

from chxoffice.runtime import redis_link
from chxoffice.runtime.redis_link import client, guard, send_task

LEASE_SECONDS = 5  # how long a dead or frozen writer keeps others from its partition
COMMITS = "chxoffice:commits"
BELL_SECONDS = 0.5  # in one wait, which must end well inside the socket's timeout
RING = """
if redis.call("EXISTS", KEYS[1]) == 0 then redis.call("LPUSH", KEYS[1], 1) end
return redis.call("EXISTS", KEYS[2])
"""


def _key(partition: int, name: str) -> str:
    return f"chxoffice:partition:{partition}:{name}"


def queue_of(partition: int) -> str:
    return settings.WRITER_QUEUES[partition % len(settings.WRITER_QUEUES)]


def wake(partition: int) -> None:
    """Ring the partition's bell, and send for a writer if none holds it or is on the way."""
    bell = _key(partition, "bell")
    with contextlib.suppress(RedisError), guard():
        held = client().eval(RING, 2, bell, _key(partition, "lease"))
        if not held and client().set(_key(partition, "summoned"), 1, nx=True, ex=1):
            send_task("matching.journal.tasks.write", [partition], queue_of(partition))


def await_bell(partition: int, seconds: int, unsent: Pipeline | None = None) -> bool:
    """What is `unsent` goes first, in the same round trip, even with no time to wait."""
    pipeline, bell = client().pipeline(False) if unsent is None else unsent, _key(partition, "bell")
    with guard():
        for _ in range(int(seconds / BELL_SECONDS)):
            pipeline.blpop([bell], BELL_SECONDS)
            if pipeline.execute()[-1]:
                return True
        pipeline.execute()
    return False


@contextlib.contextmanager
def lease(partition: int) -> Iterator[Lock | None]:
    """None: another writer has it. Losing Redis, or renewing a lapsed lease, ends the block."""
    lock = client().lock(_key(partition, "lease"), timeout=LEASE_SECONDS, blocking=False)
    try:
        taken = lock.acquire()
    except RedisError:
        taken = False
    if not taken:
        yield None
        return
    with contextlib.suppress(RedisError):
        try:
            yield lock
        finally:
            with contextlib.suppress(RedisError):
                lock.release()
                client().delete(_key(partition, "summoned"))
                if client().exists(_key(partition, "bell")):  # it rang as this writer was leaving
                    wake(partition)


def is_held(partition: int) -> bool:
    try:
        return bool(client().exists(_key(partition, "lease")))
    except RedisError:
        return False


def announce(partition: int, reached: int) -> None:
    redis_link.publish(COMMITS, f"{partition} {reached}")


def listen(on_commit: Callable[[int, int], None]) -> None:
    redis_link.listen(COMMITS, lambda data: on_commit(*map(int, data.split())))

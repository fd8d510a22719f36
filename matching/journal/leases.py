"""What Redis is for: waking a writer, hearing its commits, and a lease that avoids wasted rivals.

Nothing here is needed for correctness. Redis may lose all of it, and only time is lost.
"""

import contextlib
import time
from collections.abc import Callable, Iterator
from functools import cache

from celery import current_app
from django.conf import settings
from redis import Redis, RedisError
from redis.exceptions import LockError
from redis.lock import Lock

LEASE_SECONDS = 5  # how long a dead or frozen writer keeps others from its partition
COMMITS = "chxoffice:commits"


@cache
def _redis() -> Redis:
    return Redis.from_url(settings.REDIS_URL, socket_timeout=3, socket_connect_timeout=1)


def _key(partition: int, name: str) -> str:
    return f"chxoffice:partition:{partition}:{name}"


def wake(partition: int) -> None:
    """Ring the partition's bell, and send for a writer if none holds it or is on the way."""
    bell = _key(partition, "bell")
    pipeline = _redis().pipeline()
    pipeline.lpush(bell, 1)
    pipeline.ltrim(bell, 0, 0)
    pipeline.exists(_key(partition, "lease"))
    *_, held = pipeline.execute()
    if not held and _redis().set(_key(partition, "summoned"), 1, nx=True, ex=1):
        queue = settings.WRITER_QUEUES[partition % len(settings.WRITER_QUEUES)]
        current_app.send_task("matching.journal.tasks.write", [partition], queue=queue, expires=30)


def await_bell(partition: int, seconds: int) -> bool:
    return _redis().blpop([_key(partition, "bell")], timeout=seconds) is not None


@contextlib.contextmanager
def lease(partition: int) -> Iterator[Lock | None]:
    """None: another writer has it. Renewing a lease that has lapsed ends the block."""
    lock = _redis().lock(_key(partition, "lease"), timeout=LEASE_SECONDS, blocking=False)
    if not lock.acquire():
        yield None
        return
    with contextlib.suppress(LockError):
        try:
            yield lock
        finally:
            lock.release()
            _redis().delete(_key(partition, "summoned"))
            if _redis().exists(_key(partition, "bell")):  # it rang as this writer was leaving
                wake(partition)


def announce(partition: int, reached: int) -> None:
    _redis().publish(COMMITS, f"{partition} {reached}")


def listen(on_commit: Callable[[int, int], None]) -> None:
    while True:
        with contextlib.suppress(RedisError), _redis().pubsub() as subscription:
            subscription.subscribe(COMMITS)
            while True:
                if message := subscription.get_message(ignore_subscribe_messages=True, timeout=1):
                    on_commit(*map(int, message["data"].split()))
        time.sleep(1)

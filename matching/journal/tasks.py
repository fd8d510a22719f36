import time
from typing import Any

from celery import shared_task, signals
from django.conf import settings
from django.db import close_old_connections

from chxoffice.runtime import connections, redis_link
from matching.journal import leases, runners
from matching.journal.standby import Standby

IDLE_SECONDS, RENEW_SECONDS = 2, 0.5
TURN_SECONDS = 10  # then the task is sent again, so a worker can shut down or share its threads


@shared_task
def write(partition: int) -> None:
    """Be the partition's writer for as long as work keeps coming."""
    close_old_connections()
    with leases.lease(partition) as lease:
        renewed_at = time.monotonic()
        turn_ends = renewed_at + TURN_SECONDS
        while lease:
            try:
                with redis_link.holding_back() as unsent:
                    more = runners.step(partition)
            finally:
                connections.release()
            more |= leases.await_bell(partition, 0 if more else IDLE_SECONDS, unsent)
            if time.monotonic() > renewed_at + RENEW_SECONDS:
                lease.reacquire()
                renewed_at = time.monotonic()
            if not more:
                break
            if time.monotonic() > turn_ends:
                leases.wake(partition)
                break


@signals.celeryd_after_setup.connect
def stand_by(instance: Any, **_: object) -> None:
    """Before the worker asks for Redis, which may never answer."""
    if queues := set(instance.app.amqp.queues.consume_from) & set(settings.WRITER_QUEUES):
        Standby(queues).start()

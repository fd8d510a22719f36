import time
from typing import Any

from celery import shared_task, signals
from django.conf import settings
from django.db import close_old_connections

from chxoffice.runtime import connections
from matching.journal import leases, runners
from matching.journal.standby import Standby

IDLE_SECONDS = 2
TURN_SECONDS = 10  # then the task is sent again, so a worker can shut down or share its threads


@shared_task
def write(partition: int) -> None:
    """Be the partition's writer for as long as work keeps coming."""
    close_old_connections()
    with leases.lease(partition) as lease:
        turn_ends = time.monotonic() + TURN_SECONDS
        while lease:
            try:
                more = runners.step(partition)
            finally:
                connections.release()
            lease.reacquire()
            if more:
                leases.wake(partition)
            if time.monotonic() > turn_ends or not leases.await_bell(partition, IDLE_SECONDS):
                break


@signals.celeryd_after_setup.connect
def stand_by(instance: Any, **_: object) -> None:
    """Before the worker asks for Redis, which may never answer."""
    if queues := set(instance.app.amqp.queues.consume_from) & set(settings.WRITER_QUEUES):
        Standby(queues).start()

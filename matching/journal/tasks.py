import time

from celery import shared_task
from django.db import close_old_connections

from matching.journal import leases, runners

IDLE_SECONDS = 2
TURN_SECONDS = 10  # then the task is sent again, so a worker can shut down or share its threads


@shared_task
def write(partition: int) -> None:
    """Be the partition's writer for as long as work keeps coming."""
    close_old_connections()
    with leases.lease(partition) as lease:
        turn_ends = time.monotonic() + TURN_SECONDS
        while lease:
            more = runners.step(partition)
            lease.reacquire()
            if more:
                leases.wake(partition)
            if time.monotonic() > turn_ends or not leases.await_bell(partition, IDLE_SECONDS):
                break

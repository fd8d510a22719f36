"""The sweep: every job that asks what is due.

Jobs read state, never a timetable, so a missed run catches up and a repeated one does nothing.
"""

import logging
import threading
import time
from contextvars import ContextVar

from django.conf import settings
from django.db import close_old_connections
from django.utils.module_loading import import_string

from chxoffice.runtime import connections, jobs

logger = logging.getLogger(__name__)

AT_ONCE = 3  # sweeps; the rest of a worker's threads and connections are its writers'
BEATS_MISSED = 3  # before a worker sweeps unasked

awaited = ContextVar("awaited", default=False)  # whether the sweep's caller wants it all done

_running: dict[str, threading.Lock] = {}
_turns = threading.BoundedSemaphore(AT_ONCE)
_beat_at = float("-inf")


def sweep(wait: bool = False) -> bool:
    """Run every job, whatever became of the one before. False: one of them failed.

    A job that another thread is running is passed over, unless the caller will wait.
    """
    complete = True
    awaited.set(wait)
    for job in settings.DUE_JOBS:
        lock = _running.setdefault(job, threading.Lock())
        if wait and lock.locked():
            connections.release()  # the other thread may need it to finish
        if not lock.acquire(blocking=wait):
            continue
        try:
            import_string(job)()
        except Exception:
            logger.exception("%s failed; the next sweep tries again", job)
            close_old_connections()
            complete = False
        finally:
            lock.release()
    awaited.set(False)
    return complete


def on_beat() -> None:
    """Of the beats that piled up while no worker ran, one is enough. No two clocks are compared."""
    global _beat_at
    if time.monotonic() - _beat_at > settings.SWEEP_SECONDS / 2:
        _beat_at = time.monotonic()
        _take_a_turn()


def sweep_in_background() -> None:
    """Stand in for Celery beat, whenever it is not heard."""

    def run() -> None:
        while True:
            if time.monotonic() - _beat_at > BEATS_MISSED * settings.SWEEP_SECONDS:
                _take_a_turn()
            time.sleep(settings.SWEEP_SECONDS)

    jobs.keep_apart()
    for _ in range(2):  # so that one slow job holds up no other
        threading.Thread(target=run, name="sweep", daemon=True).start()


def _take_a_turn() -> None:
    if _turns.acquire(blocking=False):
        try:
            sweep()
        finally:
            _turns.release()
            connections.release()

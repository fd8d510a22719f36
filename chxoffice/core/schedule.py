"""The sweep: every job that asks what is due.

Jobs read state, never a timetable, so a missed run catches up and a repeated one does nothing.
"""

import logging
import threading
import time

from django.conf import settings
from django.db import close_old_connections
from django.utils.module_loading import import_string

logger = logging.getLogger(__name__)


_running: dict[str, threading.Lock] = {}


def sweep(wait: bool = False) -> bool:
    """Run every job, whatever became of the one before. False: one of them failed.

    A job that another thread is running is passed over, unless the caller will wait.
    """
    complete = True
    for job in settings.DUE_JOBS:
        lock = _running.setdefault(job, threading.Lock())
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
    return complete


def sweep_in_background() -> None:
    """Stand in for Celery beat."""

    def run() -> None:
        while True:
            sweep()
            time.sleep(settings.SWEEP_SECONDS)

    for _ in range(2):  # so that one slow job holds up no other
        threading.Thread(target=run, name="sweep", daemon=True).start()

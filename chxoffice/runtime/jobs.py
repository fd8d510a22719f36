"""Long jobs. Each kind runs in processes of its own, which yield the processor to trading.

A kind's queue is its rows in the database, so it needs no Redis and survives any crash. The sweep
starts the process when there is work, and the process ends when there is none.
"""

import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable

import django
from django.conf import settings
from django.utils.module_loading import import_string

from chxoffice.runtime.child_processes import die_with_parent

logger = logging.getLogger(__name__)

NICENESS = 15
RETRY_SECONDS = 10  # between the starts of a job that fails

_apart = False
_started: dict[tuple[str, int], tuple[subprocess.Popen[bytes], float]] = {}


def keep_apart() -> None:
    """For the process that sweeps, which is also a writer's."""
    global _apart
    _apart = True


def start(job: Callable[[], None], processes: int = 1) -> None:
    """Have this function called, unless it is running. It must do all that is waiting."""
    if _apart:
        for copy in range(processes):
            _spawn(f"{job.__module__}.{job.__name__}", copy)
    elif not settings.REDIS_URL:  # a program that sweeps for itself; with Redis, the worker will
        job()


def _spawn(name: str, copy: int) -> None:
    if (name, copy) in _started:
        process, since = _started[name, copy]
        status = process.poll()
        if status is None or (status and time.monotonic() - since < RETRY_SECONDS):
            return
        if status:
            logger.error("%s ended with status %s, and is started again", name, status)
    process = subprocess.Popen(
        [sys.executable, "-m", __name__, name, str(os.getpid())],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        stdin=subprocess.DEVNULL,
        process_group=0,  # Ctrl-C is for its parent, with which it ends
    )
    if hasattr(os, "setpriority"):
        os.setpriority(os.PRIO_PROCESS, process.pid, max(NICENESS, os.nice(0)))
    threading.Thread(target=process.wait, daemon=True).start()  # so that it leaves no zombie
    _started[name, copy] = process, time.monotonic()


def _run(name: str, parent: str) -> None:
    die_with_parent()
    if os.getppid() != int(parent):  # it died first
        return
    django.setup()
    try:
        import_string(name)()
    except Exception:
        logger.exception("%s failed", name)
        sys.exit(1)


if __name__ == "__main__":
    _run(*sys.argv[1:])

"""The Celery application: `celery -A chxoffice worker` and `celery -A chxoffice beat`."""

import gc
import os
import sys

from celery import Celery, signals

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "chxoffice.settings")

app = Celery("chxoffice")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
app.set_default()


@signals.worker_init.connect
def outlast_refusals(**_: object) -> None:
    """Celery would exit when Redis is full or read-only. It is to wait, as when Redis is away."""
    from kombu.transport.redis import Transport
    from redis import ResponseError

    Transport.connection_errors += (ResponseError,)


@signals.worker_ready.connect
def collect_less(**_: object) -> None:
    """Each full collection walks the books, so make them rare, and spare them what is loaded."""
    gc.freeze()
    gc.set_threshold(20_000)


@signals.worker_ready.connect
def take_turns(**_: object) -> None:
    """A writer gives way at each round trip, and must not then wait long behind a sweep."""
    sys.setswitchinterval(0.0005)

from typing import Any

from celery import shared_task, signals
from django.conf import settings

from chxoffice.runtime import connections, schedule


@shared_task(name="chxoffice.core.tasks.sweep")  # as beats and queues already know it
def sweep() -> None:
    schedule.on_beat()


@signals.worker_init.connect
def share_connections(**_: object) -> None:
    connections.limit(settings.WORKER_CONNECTIONS - connections.for_long_jobs())


@signals.celeryd_after_setup.connect
def stand_in_for_beat(instance: Any, **_: object) -> None:
    if "celery" in instance.app.amqp.queues.consume_from:
        schedule.sweep_in_background()

from celery import shared_task

from chxoffice.core import schedule


@shared_task
def sweep() -> None:
    schedule.sweep()

from celery import shared_task

from reviews.filings import trials


@shared_task
def what_if(pk: int, attempt: int) -> None:
    trials.run(pk, attempt)

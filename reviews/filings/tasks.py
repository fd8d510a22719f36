from celery import shared_task

from reviews.filings import replays


@shared_task
def what_if(pk: int, attempt: int) -> None:
    """For a run that the first release left in Redis. New ones are long jobs."""
    replays.run(pk, attempt)

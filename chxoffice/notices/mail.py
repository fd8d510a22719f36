"""The sweep's job of sending mail. Each message is tried until it goes: at least once."""

import logging
from datetime import timedelta

from django.conf import settings
from django.core.mail import EmailMessage

from chxoffice.core import clock
from chxoffice.notices.models import Email
from chxoffice.runtime import connections
from chxoffice.runtime.home import open_home

logger = logging.getLogger(__name__)

EACH_SWEEP = 200


def send_waiting() -> None:
    due = Email.objects.filter(next_attempt_at__lte=clock.real_now()).select_related("notice")
    for email in due.order_by("next_attempt_at", "pk")[:EACH_SWEEP]:
        # Booking the retry first claims the message, and covers a crash in the middle of sending.
        retry_at = clock.real_now() + timedelta(seconds=min(3600, 30 * 2 ** min(email.attempts, 7)))
        row = Email.objects.filter(pk=email.pk)
        claim = row.filter(attempts=email.attempts)
        if not claim.update(attempts=email.attempts + 1, next_attempt_at=retry_at):
            continue
        notice = email.notice
        body = f"{notice.body}\n\n{settings.SITE_URL}{notice.link}\n"
        connections.release()
        try:
            if settings.EMAIL_BACKEND.endswith("filebased.EmailBackend"):
                open_home(settings.HOME)  # or the outbox would make it, open to everyone
            EmailMessage(notice.subject, body, to=[email.address]).send()
        except (OSError, ValueError) as error:  # which include smtplib's errors
            logger.warning("Mail to %s failed, and will be tried again: %s", email.address, error)
            row.update(last_error=repr(error))
            return  # the server may be down: do not wait for it once for each message
        row.update(next_attempt_at=None, last_error="")

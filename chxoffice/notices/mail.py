"""The sweep's job of sending mail. Each message is tried until it goes: at least once."""

import logging
import re
import smtplib
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.core.mail import EmailMessage
from django.db.models import QuerySet
from django.utils.encoding import force_str

from chxoffice.core import clock
from chxoffice.members import links
from chxoffice.members.models import PasswordLink
from chxoffice.notices.models import Email
from chxoffice.runtime import connections
from chxoffice.runtime.home import open_home

logger = logging.getLogger(__name__)

EACH_SWEEP = 200


def send_waiting() -> None:
    """It stops at a failure: the server may be down, and is not waited for once for each."""
    for link in _due(PasswordLink.objects.select_related("user", "issued_by")):
        if not link.is_live:
            unsent = link.last_error or "It ended before it was sent."
            PasswordLink.objects.filter(pk=link.pk).update(next_attempt_at=None, last_error=unsent)
        elif not _send(link, links.message(link)):
            return
    for email in _due(Email.objects.select_related("notice")):
        notice = email.notice
        body = f"{notice.body}\n\n{settings.SITE_URL}{notice.link}\n"
        if not _send(email, EmailMessage(notice.subject, body, to=[email.address])):
            return


def failing() -> int:
    """How many messages wait to be tried again."""
    kinds: list[Any] = [Email, PasswordLink]
    return sum(
        k.objects.exclude(next_attempt_at=None).exclude(last_error="").count() for k in kinds
    )


def has_gone() -> bool:
    """Whether the latest message that was tried, of either kind, was taken."""
    kinds: list[Any] = [Email, PasswordLink]
    latest = [kind.objects.filter(attempts__gt=0).order_by("pk").last() for kind in kinds]
    return any(message and not message.last_error for message in latest)


def _due(rows: QuerySet[Any]) -> QuerySet[Any]:
    due = rows.filter(next_attempt_at__lte=clock.real_now())
    return due.order_by("next_attempt_at", "pk")[:EACH_SWEEP]


def _send(mail: Email | PasswordLink, message: EmailMessage) -> bool:
    """False: it failed, and will be tried again."""
    # Booking the retry first claims the message, and covers a crash in the middle of sending.
    retry_at = clock.real_now() + timedelta(seconds=min(3600, 30 * 2 ** min(mail.attempts, 7)))
    row = type(mail).objects.filter(pk=mail.pk)
    claim = row.filter(attempts=mail.attempts)
    if not claim.update(attempts=mail.attempts + 1, next_attempt_at=retry_at):
        return True
    connections.release()
    try:
        if links.mail_goes_to_files():
            open_home(settings.HOME)  # or the outbox would make it, open to everyone
        message.send()
    except (OSError, ValueError) as error:  # which include smtplib's errors
        said = _cause(error)
        if isinstance(mail, PasswordLink):  # a spam filter may quote the link that it refuses
            said = re.sub(r"\S*/password/\S*", "(the link)", said)
        logger.warning("Mail to %s failed, and will be tried again: %s", mail.address, said)
        row.update(last_error=said)
        return False
    row.update(next_attempt_at=None, last_error="")
    return True


def _cause(error: Exception) -> str:
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        error = smtplib.SMTPResponseException(*next(iter(error.recipients.values())))
    if isinstance(error, smtplib.SMTPResponseException):
        words = " ".join(force_str(error.smtp_error, errors="replace").split())
        return f"The mail server answered {error.smtp_code} {words}"
    return str(error) or type(error).__name__

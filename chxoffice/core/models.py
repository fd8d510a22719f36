from typing import Any, NoReturn, TypeVar

from django.conf import settings
from django.db import models

M = TypeVar("M", bound=models.Model)


class Immutable(Exception):
    """An attempt to edit or delete the record. A correction is a new row."""


class AppendOnlyQuerySet(models.QuerySet[M]):
    def update(self, **kwargs: Any) -> NoReturn:
        raise Immutable(self.model.__name__)

    def delete(self) -> NoReturn:
        raise Immutable(self.model.__name__)


class AppendOnly(models.Model):
    objects = AppendOnlyQuerySet.as_manager()

    class Meta:
        abstract = True

    def save(self, *args: Any, **kwargs: Any) -> None:
        if not self._state.adding:
            raise Immutable(type(self).__name__)
        super().save(*args, **kwargs)

    def delete(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise Immutable(type(self).__name__)


class AuditEntry(AppendOnly):
    at = models.DateTimeField(db_index=True)
    actor = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    action = models.CharField(max_length=100)
    subject_type = models.CharField(max_length=100)
    subject_id = models.CharField(max_length=64)
    subject = models.TextField()
    detail = models.JSONField(default=dict)
    seq = models.BigIntegerField(null=True, unique=True)  # these two are set once, by `audit.seal`
    digest = models.CharField(max_length=64, default="")

    class Meta:
        verbose_name_plural = "audit log"
        indexes = [models.Index(fields=["subject_type", "subject_id"])]

    def __str__(self) -> str:
        return f"{self.action}: {self.subject}"


class AuditHead(models.Model):
    """The end of the audit log's chain, so that the loss of its last rows shows too."""

    seq = models.BigIntegerField(default=0)
    digest = models.CharField(max_length=64, default="")

    def __str__(self) -> str:
        return f"Audit entry {self.seq}"


class Write(models.Model):
    """A write that came with a key, and what to answer if it comes again. See `retries`."""

    actor = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", db_index=False
    )
    key = models.CharField(max_length=80)
    at = models.DateTimeField()
    fingerprint = models.CharField(max_length=64)
    answer = models.JSONField(default=dict)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["actor", "key"], name="write_once")]

    def __str__(self) -> str:
        return f"Write {self.key}"


class Closure(AppendOnly):
    """A day, or the end of one, that staff have taken out of the calendar."""

    date = models.DateField()
    early_close = models.TimeField(
        "primary market closes at",
        null=True,
        blank=True,
        help_text="Chicago time. Leave it empty to close for the whole day.",
    )
    reason = models.CharField(max_length=200)

    def __str__(self) -> str:
        return f"{'Early close' if self.early_close else 'Closure'} on {self.date}"


class Reopening(AppendOnly):
    """A closure that staff undid while it was still ahead."""

    closure = models.OneToOneField(Closure, models.PROTECT, related_name="reopening")
    at = models.DateTimeField()
    reason = models.CharField(max_length=200)

    def __str__(self) -> str:
        return f"{self.closure}, undone"


class SandboxClock(models.Model):
    """Its one row makes the database a sandbox. Only the demo creates it."""

    reading = models.DateTimeField()
    running_since = models.DateTimeField(null=True)  # real time of the reading; None: stopped

    def __str__(self) -> str:
        return "Sandbox clock"

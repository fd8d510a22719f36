from django.core.validators import RegexValidator
from django.db import models
from django.urls import reverse

from chxoffice.core import clock
from chxoffice.members.models import Member, User


class Link(models.Model):
    """A connection whose end matters. Its gateway renews it, so a dead one's links run out."""

    via = models.CharField(primary_key=True, max_length=40)  # as its orders have it
    token = models.CharField(max_length=32)  # tells this connection from a later one
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    cancels = models.BooleanField()  # its orders, when it ends
    alive_until = models.DateTimeField()  # the machine's time

    def __str__(self) -> str:
        return self.via


class FixSession(models.Model):
    comp_id = models.CharField(
        "SenderCompID",
        primary_key=True,
        max_length=32,
        validators=[RegexValidator(r"^[A-Z0-9][A-Z0-9-]*\Z", "Use capitals, digits and hyphens.")],
    )
    member = models.ForeignKey(Member, models.PROTECT, related_name="fix_sessions")
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    is_drop_copy = models.BooleanField(
        "drop copy", default=False, help_text="It hears of all the firm's orders, and sends none."
    )
    cancel_on_disconnect = models.BooleanField(default=False)
    is_enabled = models.BooleanField("enabled", default=True)
    is_for_tests = models.BooleanField(default=False)  # in a sandbox: no token, and always from 1

    # Only the connection that holds its link writes these.
    epoch = models.PositiveIntegerField(default=1)  # how often its numbers have begun at 1
    next_in = models.BigIntegerField("next number expected", default=1)
    next_out = models.BigIntegerField("next number to send", default=1)
    cursor = models.CharField(max_length=250, blank=True)  # how far its firm's events are reported

    logged_on_at = models.DateTimeField("last logon", null=True, blank=True)
    address = models.CharField("from", max_length=100, blank=True)
    last_problem = models.CharField(max_length=300, blank=True)

    class Meta:
        ordering = ["comp_id"]
        verbose_name = "FIX session"

    def __str__(self) -> str:
        return self.comp_id

    def get_absolute_url(self) -> str:
        return reverse("fix-session", args=[self.pk])

    @property
    def via(self) -> str:
        return f"fix {self.comp_id}"

    @property
    def status(self) -> str:
        if Link.objects.filter(pk=self.via, alive_until__gt=clock.real_now()).exists():
            return "logged_on"
        return "logged_off" if self.is_enabled else "disabled"


class Block(models.Model):
    """Messages that went one way in one turn, as they were on the wire but for any token."""

    session = models.ForeignKey(
        FixSession, models.PROTECT, related_name="blocks", db_index=False, db_constraint=False
    )
    at = models.DateTimeField()  # the machine's time
    is_sent = models.BooleanField()
    epoch = models.PositiveIntegerField()
    last = models.BigIntegerField(
        null=True
    )  # its last number, if these were sent for the first time
    count = models.PositiveIntegerField()
    data = models.BinaryField()  # compressed

    class Meta:
        indexes = [
            models.Index(fields=["session", "id"]),
            models.Index(
                fields=["session", "epoch", "last"],
                condition=models.Q(last__isnull=False),
                name="block_sent",
            ),
        ]

    def __str__(self) -> str:
        return f"Messages {'to' if self.is_sent else 'from'} {self.session_id}"

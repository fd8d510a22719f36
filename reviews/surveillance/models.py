from datetime import datetime, timedelta

from django.db import models
from django.db.models import Q, QuerySet

from chxoffice.core import calendar, clock
from chxoffice.core.models import AppendOnly
from chxoffice.core.roles import Role
from chxoffice.members.models import Member, User
from matching.analysis.episode import Scene
from matching.securities.models import Security
from matching.trading.models import Order
from reviews.cases.models import OVERSIGHT, Case

WATCHERS = (Role.ANALYST, *OVERSIGHT, Role.OFFICER)
AROUND_AN_INSTANT, LEAST_MARGIN = timedelta(seconds=30), timedelta(milliseconds=250)


class Job(models.Model):
    """Work that lives days again, and so waits for a process of its own."""

    audit_roles = WATCHERS

    asked_by = models.ForeignKey(
        User, models.PROTECT, null=True, related_name="+"
    )  # None: the clock
    asked_at = models.DateTimeField()
    done_at = models.DateTimeField(null=True, db_index=True)
    error = models.TextField(blank=True)

    class Meta:
        abstract = True

    @property
    def state(self) -> str:
        return "failed" if self.error else "done" if self.done_at else "pending"


class Scan(Job):
    day = models.DateField()
    raised = models.PositiveIntegerField("new alerts", default=0)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["day"], condition=Q(asked_by=None), name="one_scan_a_close"
            )
        ]

    def __str__(self) -> str:
        return f"Scan {self.pk}, of {self.day}"


class Trial(Job):
    """What a threshold would have found with another value. It raises nothing."""

    threshold = models.CharField(max_length=40)
    value = models.PositiveIntegerField()
    first_day = models.DateField()
    last_day = models.DateField()
    rows = models.JSONField(default=list)

    class Meta:
        verbose_name = "threshold trial"

    def __str__(self) -> str:
        return f"Threshold trial {self.pk}"


class Alert(models.Model):
    """It is no case, so that nothing which shows a member its cases can show this."""

    class Kind(models.TextChoices):
        LAYERING = "layering"
        WASH_TRADES = "wash_trades", "Wash trades"
        MARKING_THE_CLOSE = "marking_the_close", "Marking the close"
        QUOTE_STUFFING = "quote_stuffing", "Quote stuffing"
        TRADING_AHEAD = "trading_ahead", "Trading ahead"
        TIP_OFF = "tip_off", "Tip-off"

    class Status(models.TextChoices):
        OPEN = "open"
        ASKED = "asked"
        REFERRED = "referred"
        CHARGED = "charged"
        CLOSED = "closed"

    audit_roles = WATCHERS

    kind = models.CharField("pattern", max_length=30, choices=Kind)
    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    security = models.ForeignKey(Security, models.PROTECT, related_name="+")
    day = models.DateField()
    rule = models.CharField(max_length=32)
    status = models.CharField(max_length=10, choices=Status, default=Status.OPEN, db_index=True)
    # As of the latest scan. Each earlier sentence is kept in a step.
    why = models.TextField()
    starts = models.DateTimeField()
    ends = models.DateTimeField()
    order_ids = models.JSONField()
    episodes = models.JSONField()
    times = models.PositiveIntegerField()
    dollars = models.BigIntegerField()
    score = models.PositiveSmallIntegerField()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["day", "member", "security", "kind"], name="one_alert_a_day"
            )
        ]

    def __str__(self) -> str:
        return f"Alert {self.pk}: {self.matter}"

    @property
    def matter(self) -> str:
        pattern = self.get_kind_display().lower()
        return f"{pattern}, {self.member_id} in {self.security_id} on {self.day}"

    @property
    def is_waiting(self) -> bool:
        return self.status in WAITING

    def orders(self) -> QuerySet[Order]:
        own = Order.objects.filter(member=self.member_id, day=self.day, security=self.security_id)
        return own.filter(client_id__in=self.order_ids).order_by("pk")

    def scene(self, number: int = 0, back: str = "") -> Scene:
        """One of its episodes, from 1; or all of them."""
        starts, ends = self.starts, self.ends
        if 1 <= number <= len(self.episodes):
            starts, ends = map(datetime.fromisoformat, self.episodes[number - 1])
        margin = max((ends - starts) // 8, LEAST_MARGIN) if starts < ends else AROUND_AN_INSTANT
        period = max(starts - margin, calendar.at(clock.date_of(starts))), ends + margin
        return Scene(self.security_id, *period, self.member_id, starts, back)


WAITING = (Alert.Status.OPEN, Alert.Status.ASKED, Alert.Status.REFERRED)


class Step(AppendOnly):
    """What was found or done about an alert."""

    alert = models.ForeignKey(Alert, models.PROTECT, related_name="steps")
    at = models.DateTimeField()
    actor = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    action = models.CharField(max_length=40)
    text = models.TextField(blank=True)
    case = models.ForeignKey(Case, models.PROTECT, null=True, related_name="+")

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.action


class Inquiry(Case):
    """Staff's letter about an alert, and the answer. It runs: asked, answered or not, closed."""

    staff_roles = audit_roles = WATCHERS
    security_paths = ("alert__security",)

    alert = models.ForeignKey(Alert, models.PROTECT, related_name="inquiries")

    class Meta:
        verbose_name_plural = "inquiries"

    def related(self, member: str | None) -> Q:
        return Q(pk__in=self.alert.steps.exclude(case=None).values("case"))

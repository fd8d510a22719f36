from django.db import models
from django.db.models import Q

from chxoffice.core import clock
from chxoffice.core.models import AppendOnly
from chxoffice.members.models import Member, User
from matching.analysis.quoting import Quoting, Span
from matching.securities.models import Security
from reviews.cases.models import Case

FACTORS = (
    *("financial_resources", "technical_resources", "trading_experience"),
    *("personnel", "disciplinary_history"),
)


class Application(Case):
    security_paths = ("securities",)
    decisions_replace = False  # a review leaves standing what was approved before it

    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    securities = models.ManyToManyField(Security, related_name="+")
    granted = models.ManyToManyField(Security, related_name="+")  # those approved so far
    financial_resources = models.TextField()
    technical_resources = models.TextField()
    trading_experience = models.TextField()
    personnel = models.TextField()
    disciplinary_history = models.TextField()

    @property
    def symbols(self) -> list[str]:
        return list(self.securities.values_list("pk", flat=True))

    @property
    def approved_symbols(self) -> list[str]:
        approved = self.securities if self.status == "approved" else self.granted
        return sorted(approved.values_list("pk", flat=True))

    @property
    def at_issue(self) -> list[str]:
        """Those on which a committee would vote."""
        return sorted(set(self.symbols) - set(self.approved_symbols))

    @property
    def refused_symbols(self) -> list[str]:
        return self.at_issue if self.decisions.exists() else []

    def matter(self, member: str | None) -> list[str]:
        return [
            f"On {clock.date_of(self.opened_at)}, {self.member.name} ({self.member}) applied to be"
            f" registered as a market maker in {', '.join(sorted(self.symbols))}."
        ]


class Registration(models.Model):
    class Status(models.TextChoices):
        ACTIVE = "active"
        SUSPENDED = "suspended"
        WITHDRAWN = "withdrawn"
        TERMINATED = "terminated"
        ENDED = "ended"  # the security left the Electronic Book

    member = models.ForeignKey(Member, models.PROTECT, related_name="registrations")
    security = models.ForeignKey(Security, models.PROTECT, related_name="registrations")
    application = models.ForeignKey(Application, models.PROTECT, related_name="registrations")
    status = models.CharField(max_length=12, choices=Status)  # that of its latest standing
    measure_from = models.DateField(null=True)  # its first day not yet measured; None: all are

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["member", "security"],
                condition=Q(status__in=["active", "suspended"]),
                name="registered_once",
            )
        ]

    def __str__(self) -> str:
        return f"{self.member_id} in {self.security_id}"

    @property
    def is_dealer(self) -> bool:
        """Rule 6(c): a dealer, with exempt credit, for as long as it is active."""
        return self.status == self.Status.ACTIVE


HELD = (Registration.Status.ACTIVE, Registration.Status.SUSPENDED)


class Standing(AppendOnly):
    """A change of a registration's status."""

    registration = models.ForeignKey(Registration, models.PROTECT, related_name="standings")
    at = models.DateTimeField()
    status = models.CharField(max_length=12, choices=Registration.Status)
    reason = models.TextField()

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"{self.status} from {self.at}"


class QuotingDay(AppendOnly):
    """How well a market maker kept a two-sided market on one day."""

    registration = models.ForeignKey(Registration, models.PROTECT, related_name="days")
    day = models.DateField()
    spans = models.JSONField()  # each a `Span`
    breach = models.BooleanField()

    class Meta:
        ordering = ["-day", "-pk"]
        constraints = [
            models.UniqueConstraint(fields=["registration", "day"], name="measured_once")
        ]

    def __str__(self) -> str:
        return f"{self.registration} on {self.day}"

    @property
    def record(self) -> Quoting:
        return Quoting([Span(*span) for span in self.spans])

    @property
    def verdict(self) -> str:
        return "excused" if hasattr(self, "excuse") else "breach" if self.breach else "met"

    @classmethod
    def breaches(cls) -> models.QuerySet["QuotingDay"]:
        """Those that count against their member."""
        return cls.objects.filter(breach=True, excuse=None)


class Excuse(AppendOnly):
    day = models.OneToOneField(QuotingDay, models.PROTECT, related_name="excuse")
    by = models.ForeignKey(User, models.PROTECT, related_name="+")
    at = models.DateTimeField()
    reasons = models.TextField()

    def __str__(self) -> str:
        return f"Excuse for {self.day}"

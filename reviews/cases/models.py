from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar

from django.db import models
from django.db.models import Q, QuerySet
from django.urls import reverse

from chxoffice.core import clock
from chxoffice.core.models import AppendOnly
from chxoffice.core.roles import Role
from chxoffice.members.models import Member, User
from reviews.cases.periods import Periods

OVERSIGHT = (Role.SECRETARY, Role.COUNSEL, Role.CEO)


class Case(models.Model):
    """Each kind of case is a subclass."""

    staff_roles: ClassVar[Sequence[Role]] = OVERSIGHT  # who sees every case of the kind
    security_paths: ClassVar[Sequence[str]] = ()  # lookups to the securities that it concerns
    trade_paths: ClassVar[Sequence[str]] = ()
    notices_state_matter = False  # whether every notice to a party does, not only a decision

    kind = models.CharField(max_length=30)
    title = models.CharField(max_length=300)
    status = models.CharField(max_length=30)
    opened_at = models.DateTimeField()
    closed_at = models.DateTimeField(null=True)
    parties = models.ManyToManyField(Member, related_name="cases")
    readers = models.ManyToManyField(User, related_name="+")  # those who have sat on its ballots

    def __str__(self) -> str:
        return f"Case {self.pk}: {self.title}"

    def get_absolute_url(self) -> str:
        return reverse("case", args=[self.pk])

    @property
    def specific(self) -> Any:
        return getattr(self, self.kind) if type(self) is Case else self

    @cached_property
    def rules(self) -> Periods:
        """A case keeps the periods under which it began."""
        return Periods.on(clock.date_of(self.opened_at))

    @staticmethod
    def inside(user: User) -> Q:
        """A filter for the cases that this user sees from the Exchange's side."""
        kinds = [c._meta.model_name for c in Case.__subclasses__() if user.has_role(*c.staff_roles)]
        if not user.has_role(Role.COMMITTEE):
            return Q(kind__in=kinds)
        judged = Case.objects.filter(readers=user).exclude(parties=user.member_id or "")
        return Q(kind__in=kinds) | Q(pk__in=judged.values("pk"))

    @staticmethod
    def visible(user: User) -> Q:
        own = Case.objects.filter(parties=user.member_id or "").values("pk")
        return Case.inside(user) | Q(pk__in=own)

    def is_inside(self, user: User) -> bool:
        return Case.objects.filter(Case.inside(user), pk=self.pk).exists()

    def papers_for(self, member: str) -> Q:
        """A filter for the attachments that a party may read."""
        return Q(member=member) | Q(shared=True)

    def matter(self, member: str | None) -> list[str]:
        """What a written decision is about, as this party (None: the Exchange) may read it."""
        return [self.title]

    def brief(self, member: str) -> str:
        """The matter, as it heads a notice."""
        return "\n".join(self.matter(member))


class Entry(AppendOnly):
    """A line of a case's timeline."""

    case = models.ForeignKey(Case, models.PROTECT, related_name="timeline")
    at = models.DateTimeField()
    actor = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    text = models.TextField()
    rule = models.CharField(max_length=32)
    shared = models.BooleanField()  # every party sees it; otherwise only staff and `member`
    member = models.ForeignKey(Member, models.PROTECT, null=True, related_name="+")

    def __str__(self) -> str:
        return self.text


class Attachment(AppendOnly):
    """Kept in the database, so that a backup is whole and every server has it."""

    case = models.ForeignKey(Case, models.PROTECT, related_name="attachments")
    at = models.DateTimeField()
    member = models.ForeignKey(Member, models.PROTECT, null=True, related_name="+")  # None: ours
    shared = models.BooleanField()
    name = models.CharField(max_length=120)
    description = models.CharField(max_length=200)
    content_type = models.CharField(max_length=50)
    size = models.PositiveIntegerField()
    data = models.BinaryField()

    def __str__(self) -> str:
        return self.name


class Decision(AppendOnly):
    case = models.ForeignKey(Case, models.PROTECT, related_name="decisions")
    at = models.DateTimeField()
    decided_by = models.CharField(max_length=300)
    alone_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    outcome = models.CharField(max_length=20)
    summary = models.TextField()
    reasons = models.TextField()
    recourse = models.TextField()  # what a party can do about it, and by when
    rule = models.CharField(max_length=32)

    def __str__(self) -> str:
        return f"Decision {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("decision", args=[self.case_id, self.pk])


class Deadline(models.Model):
    class State(models.TextChoices):
        OPEN = "open"
        MET = "met"
        LAPSED = "lapsed"

    case = models.ForeignKey(Case, models.PROTECT, related_name="deadlines")
    kind = models.CharField(max_length=30)
    label = models.CharField("what", max_length=200)
    rule = models.CharField(max_length=32)
    member = models.ForeignKey(Member, models.PROTECT, null=True, related_name="+")
    role = models.CharField(max_length=20, choices=Role, blank=True)  # if it is not a member's
    lapses = models.BooleanField()  # a right lapses; a duty stays open, and is overdue
    starts_at = models.DateTimeField()
    business_days = models.PositiveSmallIntegerField(null=True)  # set if a closure would move it
    time_of_day = models.TimeField(null=True)
    due_at = models.DateTimeField()
    remind_at = models.DateTimeField(null=True)  # None: the reminder has gone
    state = models.CharField(max_length=10, choices=State, default=State.OPEN)

    class Meta:
        indexes = [models.Index(fields=["due_at"], condition=Q(state="open"), name="deadline_open")]

    def __str__(self) -> str:
        return self.label

    @classmethod
    def seen_by(cls, user: User) -> QuerySet["Deadline"]:
        cases = Case.objects.filter(Case.inside(user))
        return cls.objects.filter(case__in=cases).select_related("case")

from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar

from django.db import models
from django.db.models import Q, QuerySet
from django.urls import reverse
from django.utils.text import capfirst

from chxoffice.core import clock
from chxoffice.core.models import AppendOnly
from chxoffice.core.roles import Role
from chxoffice.members.models import Member, User
from reviews.cases.periods import Periods

OVERSIGHT = (Role.SECRETARY, Role.COUNSEL, Role.CEO)
UNOWNED = Q(owner=None) | Q(owner__is_active=False)


class Case(models.Model):
    """Each kind of case is a subclass."""

    staff_roles: ClassVar[Sequence[Role]] = OVERSIGHT  # who sees every case of the kind
    security_paths: ClassVar[Sequence[str]] = ()  # lookups to the securities that it concerns
    trade_paths: ClassVar[Sequence[str]] = ()
    notices_state_matter = False  # whether every notice to a party does, not only a decision
    outlasting: ClassVar[Sequence[str]] = ()  # kinds of deadline that run on after it is closed
    decisions_replace = True  # whether a later decision takes the place of an earlier one

    kind = models.CharField(max_length=30)
    title = models.CharField(max_length=300)
    status = models.CharField(max_length=30)
    opened_at = models.DateTimeField()
    closed_at = models.DateTimeField(null=True)
    parties = models.ManyToManyField(Member, related_name="cases")
    readers = models.ManyToManyField(User, related_name="+")  # those who have sat on its ballots
    owner = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="+")

    def __str__(self) -> str:
        return f"Case {self.pk}: {self.title}"

    def get_absolute_url(self) -> str:
        return reverse("case", args=[self.pk])

    @property
    def specific(self) -> Any:
        return getattr(self, self.kind) if type(self) is Case else self

    @staticmethod
    def kinds() -> dict[str, str]:
        """The name of each kind, by what `kind` holds."""
        options = (kind._meta for kind in Case.__subclasses__())
        return {str(o.model_name): str(capfirst(o.verbose_name)) for o in options}

    @property
    def kind_name(self) -> str:
        return Case.kinds()[self.kind]

    @property
    def desk(self) -> str:
        """What the names of its kind's pages in the admin begin with."""
        model: Any = self._meta.get_field(self.kind).related_model if type(self) is Case else self
        return f"admin:{model._meta.app_label}_{self.kind}"

    @property
    def is_owned(self) -> bool:
        """A case whose owner has left is anyone's to take."""
        return bool(self.owner and self.owner.is_active)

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

    def is_handled_by(self, user: User) -> bool:
        """Whether the user may own it and read its notes. No firm's user may, even on a panel."""
        return not user.member_id and self.is_inside(user)

    def symbols_for(self, member: str | None) -> list[str]:
        """The securities that it concerns, as far as this party (None: the Exchange) may know."""
        own = type(self)._default_manager.filter(pk=self.pk)
        found = {s for path in self.security_paths for s in own.values_list(path, flat=True)}
        return sorted(found - {None})

    def related(self, member: str | None) -> Q:
        """A filter for the cases that bear on this one."""
        return Q(pk__in=[])

    def conflict_of(self, user: User) -> str:
        """Why this user may not sit on it, for a reason that only its kind has."""
        return ""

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

    @cached_property
    def number(self) -> int:
        """Its place in its case, from 1."""
        return Decision.objects.filter(case=self.case_id, pk__lte=self.pk).count()

    @cached_property
    def ballot(self) -> Any:
        """The one that it came of, if a committee voted it. Each settled ballot has a decision."""
        if self.alone_by_id:
            return None
        settled = self.case.ballots.filter(state="decided").order_by("pk")
        own = [ballot for ballot in settled if ballot.body == self.decided_by]
        earlier = self.case.decisions.filter(decided_by=self.decided_by, pk__lt=self.pk).count()
        return own[earlier] if earlier < len(own) else None

    @cached_property
    def vote(self) -> str:
        """How the vote went, with no names."""
        return str(self.ballot.account()) if self.ballot else ""

    @cached_property
    def findings(self) -> list[str]:
        paragraphs = [text for text in self.reasons.split("\n\n") if text.strip()]
        return list(self.ballot.findings(paragraphs)) if self.ballot else paragraphs


class Statement(AppendOnly):
    """A committee's reasons in its own words, added after its decision."""

    decision = models.ForeignKey(Decision, models.PROTECT, related_name="statements")
    at = models.DateTimeField()
    by = models.ForeignKey(User, models.PROTECT, related_name="+")
    text = models.TextField()

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"Statement of reasons {self.pk}"


class Note(AppendOnly):
    """Staff's own. It is kept apart from the timeline, which parties and panels read."""

    case = models.ForeignKey(Case, models.PROTECT, related_name="+")
    at = models.DateTimeField()
    author = models.ForeignKey(User, models.PROTECT, related_name="+")
    text = models.TextField()

    def __str__(self) -> str:
        return f"Note {self.pk}"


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
    used_at = models.DateTimeField(null=True)  # when a member's request or appeal came

    class Meta:
        indexes = [models.Index(fields=["due_at"], condition=Q(state="open"), name="deadline_open")]

    def __str__(self) -> str:
        return self.label

    @classmethod
    def seen_by(cls, user: User) -> QuerySet["Deadline"]:
        cases = Case.objects.filter(Case.inside(user))
        return cls.objects.filter(case__in=cases).select_related("case")

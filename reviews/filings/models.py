from datetime import date, timedelta

from django.core.validators import RegexValidator
from django.db import models
from django.db.models import F, Q
from django.urls import reverse

from chxoffice.core import clock
from chxoffice.core.models import AppendOnly
from chxoffice.members.models import User
from chxoffice.rulebook import filed, repeal
from chxoffice.rulebook.models import Enactment
from reviews.cases.models import Case

PENDING = ("draft", "board_approved", "filed", "published", "proceedings")
ENDED = ("disapproved", "withdrawn", "abrogated", "lapsed")


class Filing(Case):
    class Path(models.TextChoices):
        APPROVAL = "19(b)(2)", "Section 19(b)(2): needs the Commission's approval"
        IMMEDIATE = "19(b)(3)(A)", "Section 19(b)(3)(A): effective on filing"
        DELAYED = "19b-4(f)(6)", "Rule 19b-4(f)(6): effective on filing, operative after a wait"

    number = models.CharField(
        "file number",
        max_length=40,
        unique=True,
        validators=[RegexValidator(r"^SR-[A-Za-z0-9-]+\Z", "Write it like SR-CHX-2004-11.")],
    )
    description = models.CharField(max_length=250)
    path = models.CharField(max_length=12, choices=Path)
    purpose = models.TextField(blank=True)
    basis = models.TextField("statutory basis", blank=True)
    burden = models.TextField("burden on competition", blank=True)
    based_on = models.TextField("rules of others on which it is based", blank=True)
    changes = models.JSONField(default=dict, blank=True)  # parameters, by name
    texts = models.JSONField(default=dict, blank=True)  # by citation
    adds = models.JSONField(default=list, blank=True)  # each: citation, title, text, article
    repeals = models.JSONField(default=list, blank=True)  # citations
    pilot_expires = models.DateField("last day of the pilot", null=True, blank=True)

    filed_on = models.DateField(null=True, blank=True)
    published_on = models.DateField(null=True, blank=True)
    comments_due = models.DateField(null=True, blank=True)
    action_due = models.DateField(null=True, blank=True)
    abrogable_until = models.DateField(null=True, blank=True)
    operative_on = models.DateField(null=True, blank=True)
    reminded_of = models.DateField(
        null=True, blank=True
    )  # the first day, once members hear it is next
    enactment = models.ForeignKey(
        Enactment, models.PROTECT, null=True, blank=True, related_name="+"
    )

    @property
    def rule(self) -> str:
        return f"Act {self.path}"

    @property
    def public_url(self) -> str:
        return reverse("filing", args=[self.number])

    @property
    def held(self) -> list[Enactment]:
        """Its enactments, but for those that were called off before they began."""
        return list(Enactment.objects.filter(source=self.number).exclude(ends__lte=F("starts")))

    @property
    def in_force_from(self) -> date | None:
        """The first day of its latest form that was not called off."""
        starts: dict[int | None, date] = {held.pk: held.starts for held in self.held}
        return starts.get(self.enactment_id) or max(starts.values(), default=None)

    @property
    def has_ended(self) -> bool:
        return self.status in ENDED

    @property
    def standing(self) -> list[tuple[str, object]]:
        """Its status and its dates, as the public may know them."""
        held = self.held
        first, ends = min((e.starts for e in held), default=None), [e.ends for e in held]
        latest = max((enactment.starts for enactment in held), default=None)
        last = None if None in ends or not held else max(filter(None, ends)) - timedelta(days=1)
        facts = {
            "Status": self.status,
            "Filed": self.filed_on,
            "Comments due": None if self.has_ended else self.comments_due,
            "In force from": first,
            "As amended, from": latest if latest != first else None,
            "Last day in force": last,
            "Pilot's last day": None if held or self.has_ended else self.pilot_expires,
        }
        return [(name, value) for name, value in facts.items() if value]

    @property
    def wording(self) -> dict[str, str]:
        """The new text of every rule that it amends, repeals or adds."""
        added = {rule["citation"]: rule["text"] for rule in self.adds}
        return dict(self.texts) | dict.fromkeys(self.repeals, repeal.RESERVED) | added

    @property
    def headings(self) -> dict[str, dict[str, str]]:
        return {r["citation"]: {"title": r["title"], "article": r["article"]} for r in self.adds}

    @property
    def citations(self) -> list[str]:
        """The rules that it touches, in the rulebook's order, and then those that are not in it."""
        touched = [*self.wording, *(filed.owners()[name] for name in self.changes)]
        touched += [
            c
            for c, r in filed.rules().items()
            if r.adopted and r.adopted.items() <= self.changes.items()
        ]
        return list(dict.fromkeys([*(c for c in filed.rules() if c in touched), *touched]))

    def overlaps(self) -> list[tuple["Filing", list[str]]]:
        """Other filings that are yet to take effect, each with the rules that it touches too."""
        waiting = Q(status__in=PENDING) | Q(enactment__starts__gt=clock.today())
        coming = Filing.objects.filter(waiting).exclude(status__in=ENDED)
        others = coming.exclude(pk=self.pk) if coming.filter(pk=self.pk).exists() else ()
        shared = [(other, [c for c in other.citations if c in self.citations]) for other in others]
        return [(other, citations) for other, citations in shared if citations]


class Step(AppendOnly):
    """With the proposal as it stood after the step, so that an amendment erases nothing."""

    filing = models.ForeignKey(Filing, models.PROTECT, related_name="steps")
    step = models.CharField(max_length=20)
    date = models.DateField()
    note = models.TextField()
    changes = models.JSONField()
    texts = models.JSONField()
    adds = models.JSONField(default=list)
    repeals = models.JSONField(default=list)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"{self.step} on {self.date}"


class Letter(AppendOnly):
    filing = models.ForeignKey(Filing, models.PROTECT, related_name="letters")
    date = models.DateField()
    commenter = models.CharField(max_length=200)
    position = models.CharField(max_length=10)
    summary = models.TextField()

    class Meta:
        ordering = ["date", "pk"]

    def __str__(self) -> str:
        return f"Letter from {self.commenter}"


class WhatIf(models.Model):
    """Past days and cases tried under a filing's parameters. Each compared value has its own."""

    filing = models.ForeignKey(Filing, models.PROTECT, related_name="trials")
    asked_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    days = models.JSONField()
    changes = models.JSONField()
    varied = models.CharField(max_length=60, default="")  # the parameter whose values are compared
    first = models.ForeignKey("self", models.PROTECT, null=True, related_name="+")  # of those
    status = models.CharField(max_length=10, default="queued")  # running, done, failed
    attempt = models.PositiveIntegerField(default=0)
    heartbeat = models.DateTimeField(null=True)  # the machine's time
    done = models.BigIntegerField(default=0)
    total = models.BigIntegerField()
    report = models.JSONField(null=True)
    fates = models.BinaryField(default=b"")  # a compressed CSV, in one that has no `parts`
    error = models.TextField(blank=True)

    class Meta:
        verbose_name = "what-if replay"

    def __str__(self) -> str:
        return f"What if {self.filing.number}: {self.scope}"

    @property
    def scope(self) -> str:
        if len(self.days) > 2:
            return f"{len(self.days)} days from {self.days[0]} to {self.days[-1]}"
        return ", ".join(self.days) or "past cases"

    @property
    def varied_words(self) -> str:
        return "; ".join(filed.about(self.varied).lines(self.changes[self.varied]))

    def compared(self) -> models.QuerySet["WhatIf"]:
        """Itself, among those that were asked for with it."""
        first = self.first_id or self.pk
        return WhatIf.objects.filter(Q(pk=first) | Q(first=first)).defer("fates").order_by("pk")


class Part(models.Model):
    """One day of a what-if in one partition: what a process takes at a time."""

    trial = models.ForeignKey(WhatIf, models.PROTECT, related_name="parts")
    day = models.DateField()
    partition = models.PositiveSmallIntegerField()
    attempt = models.PositiveIntegerField(default=0)
    heartbeat = models.DateTimeField(null=True)  # the machine's time
    done = models.BigIntegerField(default=0)  # commands
    sums = models.JSONField(null=True)  # once it is finished
    changed = models.BigIntegerField(default=0)
    changes = models.BinaryField(default=b"")  # those orders, as compressed JSON

    class Meta:
        ordering = ["trial", "day", "partition"]
        constraints = [
            models.UniqueConstraint(fields=["trial", "day", "partition"], name="tried_once")
        ]

    def __str__(self) -> str:
        return f"{self.day} in partition {self.partition}"

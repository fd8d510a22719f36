from collections import Counter
from collections.abc import Iterable
from datetime import date
from typing import Any

from django.db import models
from django.db.models import Q, QuerySet

from chxoffice.core import clock
from chxoffice.core.models import AppendOnly
from chxoffice.members.models import User
from reviews.cases.models import Case
from reviews.committees import findings

RECUSE = "recuse"

TERMS = {"dollars": "${:,}", "days": "{}-day term"}  # the rest read as their name and value


class Committee(models.TextChoices):
    """The rules name these, so they are not data."""

    FLOOR = "floor", "Committee on Floor Procedure"
    FLOOR_SUB = "floor_sub", "Subcommittee of the Committee on Floor Procedure"
    EXECUTIVE = "executive", "Executive Committee"
    ASSIGNMENT = "assignment", "Committee on Specialist Assignment and Evaluation"
    RULES = "rules", "Rules Subcommittee"


PARENTS = {Committee.FLOOR_SUB: Committee.FLOOR}  # its members come from there


class Seat(models.Model):
    committee = models.CharField(max_length=20, choices=Committee)
    user = models.ForeignKey(User, models.PROTECT, related_name="seats", verbose_name="holder")
    starts = models.DateField("first day")
    ends = models.DateField("last day", null=True, blank=True)

    class Meta:
        ordering = ["committee", "starts", "pk"]

    def __str__(self) -> str:
        return f"{self.user}, {self.get_committee_display()}"

    @classmethod
    def held(cls, committee: str, day: date) -> QuerySet["Seat"]:
        current = cls.objects.filter(Q(ends=None) | Q(ends__gte=day), starts__lte=day)
        seats = current.filter(committee=committee, user__is_active=True)
        if parent := PARENTS.get(Committee(committee)):
            seats = seats.filter(user__in=current.filter(committee=parent).values("user"))
        return seats

    @classmethod
    def outsiders(cls, users: Iterable[User], committee: str, day: date) -> list[User]:
        """If it is a subcommittee: those of these users who had no seat on its committee."""
        parent = PARENTS.get(Committee(committee))
        if parent is None:
            return []
        seats = cls.objects.filter(Q(ends=None) | Q(ends__gte=day), starts__lte=day)
        seated = set(seats.filter(committee=parent).values_list("user", flat=True))
        return [user for user in users if user.pk not in seated]


class Ballot(models.Model):
    class State(models.TextChoices):
        OPEN = "open"
        DEADLOCKED = "deadlocked"
        DECIDED = "decided"
        SET_ASIDE = "set_aside"

    case = models.ForeignKey(Case, models.PROTECT, related_name="ballots")
    committee = models.CharField(max_length=20, choices=Committee)
    question = models.CharField(max_length=30)  # a key of `ballots.QUESTIONS`
    opened_at = models.DateTimeField()
    state = models.CharField(max_length=12, choices=State, default=State.OPEN)

    def __str__(self) -> str:
        return f"Ballot of the {self.get_committee_display()}"

    def tally(self) -> "Tally":
        whole = Tally(self)
        return TallyByPart(self) if any("only" in vote.terms for vote in whole.cast) else whole

    @property
    def body(self) -> str:
        """The committee, as its decisions name it."""
        return f"The {self.get_committee_display()}"

    def account(self) -> str:
        """How a settled vote went, for the parties. It names no voter."""
        tally = self.tally()
        silent = len(tally.waiting)
        recused = len(tally.seats) - len(tally.cast) - silent
        rest = [f"{recused} stood aside"] if recused else []
        rest += [f"{silent} had yet to vote when the majority was reached"] if silent else []
        others = f" Of its {len(tally.seats)} members, {' and '.join(rest)}." if rest else ""
        return f"{self.body} {tally.result}.{others}"

    def findings(self, reasons: Iterable[str]) -> list[str]:
        return findings.of(reasons, [seat.user for seat in self.panel.select_related("user")])


class Panelist(AppendOnly):
    ballot = models.ForeignKey(Ballot, models.PROTECT, related_name="panel")
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    conflict = models.CharField(max_length=100)  # why this seat is recused from the start

    class Meta:
        constraints = [models.UniqueConstraint(fields=["ballot", "user"], name="one_seat_each")]

    def __str__(self) -> str:
        return str(self.user)


class Vote(AppendOnly):
    ballot = models.ForeignKey(Ballot, models.PROTECT, related_name="votes")
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    at = models.DateTimeField()
    choice = models.CharField(max_length=20)
    terms = models.JSONField(default=dict)
    reasons = models.TextField()

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["ballot", "user"], name="one_vote_each")]

    def __str__(self) -> str:
        return f"{self.user}: {self.motion}"

    @property
    def motion(self) -> str:
        """Votes are for the same motion only if their terms agree too."""
        terms = ", ".join(
            name if value is True else TERMS.get(name, f"{name} {{}}").format(value)
            for name, value in sorted(self.terms.items())
        )
        return f"{self.choice} ({terms})" if terms else self.choice


class Tally:
    """Article IV, Rule 3: where a ballot stands."""

    def __init__(self, ballot: Ballot) -> None:
        panel = list(ballot.panel.all())
        if ballot.state == Ballot.State.OPEN:  # an earlier release let anyone be a substitute
            users, day = (seat.user for seat in panel), clock.date_of(ballot.opened_at)
            outsiders = Seat.outsiders(users, ballot.committee, day)
            panel = [seat for seat in panel if not outsiders or seat.user not in outsiders]
        seated = {seat.user_id for seat in panel}
        votes = {vote.user_id: vote for vote in ballot.votes.all() if vote.user_id in seated}
        self.seats: list[tuple[Any, Vote | None]] = [(s, votes.get(s.user_id)) for s in panel]
        self.waiting = [seat.user for seat, vote in self.seats if not vote and not seat.conflict]
        self.cast = [vote for vote in votes.values() if vote.choice != RECUSE]
        self.quorum = len(self.seats) // 2 + 1
        self.majority = (len(self.cast) + len(self.waiting)) // 2 + 1
        self.counts = Counter(vote.motion for vote in self.cast)
        self.leading, self.lead = next(iter(self.counts.most_common(1)), ("", 0))

    @property
    def carried(self) -> list[Vote]:
        """The votes for the motion that has carried, if one has."""
        if len(self.cast) < self.quorum or self.lead < self.majority:
            return []
        return [vote for vote in self.cast if vote.motion == self.leading]

    @property
    def outcome(self) -> tuple[str, dict[str, Any]] | None:
        """The choice and the terms that have carried."""
        return next(((vote.choice, vote.terms) for vote in self.carried), None)

    def reasons_of(self, vote: Vote) -> str:
        """As the parties may read them: they tell of no other member's vote."""
        others = [seat.user for seat, _ in self.seats if seat.user_id != vote.user_id]
        return findings.without_names(vote.reasons, others)

    @property
    def result(self) -> str:
        return f"decided by {self._count(self.lead)}"

    def _count(self, won: int) -> str:
        return f"{won} vote{'' if won == 1 else 's'} to {len(self.cast) - won or 'none'}"

    @property
    def deadlock(self) -> str:
        """Why no motion can carry, if none can."""
        if not self.seats:
            return "The committee had no members. Its seats must be filled first."
        if len(self.cast) + len(self.waiting) < self.quorum:
            return f"Too few can vote to make a quorum of {self.quorum}."
        if self.lead + len(self.waiting) < self.majority:
            return f"No motion can now reach the {self.majority} votes that it needs."
        return ""

    @property
    def needed(self) -> str:
        if self.carried:
            return f"Carried: {self.leading}, by {self.lead} of {len(self.cast)} votes cast."
        if self.deadlock:
            return f"{self.deadlock} The Secretary can open a new vote, with substitutes."
        more = max(self.majority - self.lead, self.quorum - len(self.cast))
        votes = f"{more} more vote{'s' if more > 1 else ''}"
        if self.lead >= self.majority:
            return f"{votes} will make the quorum of {self.quorum}."
        if not self.lead:
            return f"A motion needs {self.majority} votes, and a quorum of {self.quorum} must vote."
        return f"{votes} for {self.leading} would carry it."


class TallyByPart(Tally):
    """Once a vote would approve only some of what is asked for, each part has its own count."""

    def __init__(self, ballot: Ballot) -> None:
        super().__init__(ballot)
        split = next(vote.terms for vote in self.cast if "only" in vote.terms)
        parts = sorted(f"{split['only']}, {split['refusing']}".split(", "))
        self.refuses = {
            vote: set(vote.terms["refusing"].split(", ") if vote.terms else [])
            if vote.choice == "approve"
            else set(parts)
            for vote in self.cast
        }
        self.groups: dict[int, list[str]] = {}  # by the number of votes to approve
        for part in parts:
            ayes = sum(part not in refused for refused in self.refuses.values())
            self.groups.setdefault(ayes, []).append(part)
        self.lead = min(max(ayes, len(self.cast) - ayes) for ayes in self.groups)  # the closest
        self.approved = sorted(p for n, ps in self.groups.items() if n >= self.majority for p in ps)
        self.refused = [part for part in parts if part not in self.approved]

    @property
    def outcome(self) -> tuple[str, dict[str, Any]] | None:
        if len(self.cast) < self.quorum or self.lead < self.majority:
            return None
        if self.approved and self.refused:
            return "approve", in_part(self.approved, self.refused)
        return "approve" if self.approved else "disapprove", {}

    @property
    def carried(self) -> list[Vote]:
        """Those whose reasons explain it: they refuse something that is refused, if anything is."""
        refused = set(self.refused)
        agreeing = [v for v, own in self.refuses.items() if own & refused or own == refused]
        return agreeing if self.outcome else []

    @property
    def result(self) -> str:
        return ", and ".join(
            f"approved {', '.join(parts)} by {self._count(ayes)}"
            if ayes >= self.majority
            else f"refused {', '.join(parts)} by {self._count(len(self.cast) - ayes)}"
            for ayes, parts in sorted(self.groups.items(), reverse=True)
        )

    @property
    def needed(self) -> str:
        if self.outcome:
            return f"Carried: it {self.result}."
        counts = " ".join(
            f"{', '.join(parts)}: {ayes} for, {len(self.cast) - ayes} against."
            for ayes, parts in sorted(self.groups.items(), reverse=True)
        )
        rule = f"Each needs {self.majority} votes one way, and a quorum of {self.quorum} must vote."
        return f"{counts} {super().needed if self.deadlock else rule}"


def in_part(approved: Iterable[str], refused: Iterable[str]) -> dict[str, str]:
    return {"only": ", ".join(sorted(approved)), "refusing": ", ".join(sorted(refused))}

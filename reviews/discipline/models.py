from datetime import date, datetime
from decimal import Decimal
from typing import Any, TypeVar

from django.db import models
from django.db.models import Q

from chxoffice.core import clock
from chxoffice.core.models import AppendOnly
from chxoffice.core.roles import Role
from chxoffice.members.models import Member, User
from matching.securities.models import Security
from matching.trading.models import Order, Trade
from reviews.cases import deadlines
from reviews.cases import services as cases
from reviews.cases.models import Case
from reviews.registrations.models import QuotingDay, Registration
from reviews.surveillance.alerts import REFERRED
from reviews.surveillance.models import WATCHERS, Alert, Step

S = TypeVar("S", bound="Proceeding | Fine")

ENFORCERS = (Role.SECRETARY, Role.COUNSEL, Role.OFFICER)
PAYMENT = "payment"  # the kind of deadline
CHARGE_RULE = "MS 7"
VOID = ("dismissed", "withdrawn")  # such a case is no offence, and nothing is owed in it
BEFORE_THE_HEARING = ("notice", "answered", "unanswered", "hearing_set")


class Sanctioned:
    """What a proceeding and a minor fine have in common."""

    @property
    def outcome(self: Any) -> list[str]:
        """For the member's record: the latest decision, and how its fine stands."""
        decided = self.decisions.order_by("pk").last()
        return list(filter(None, [decided and decided.summary, self.payment_standing]))

    @property
    def owed(self: Any) -> int:
        """In cents. Below zero, it is the Exchange that owes: more was paid than is now due."""
        return int(100 * self.dollars * (self.status not in VOID) - Payment.total(self))

    @property
    def payment_standing(self) -> str:
        return self.payment_standing_at(clock.now())

    def payment_standing_at(self: Any, now: datetime) -> str:
        """Empty if the case has no fine."""
        running = (d for d in self.deadlines.all() if (d.kind, d.state) == (PAYMENT, "open"))
        cents, deadline = self.owed, next(running, None)
        if cents < 0:
            return f"{money(-cents)} to be refunded"
        if not cents:
            return "Paid in full" if Payment.total(self) else ""
        if deadline is None:
            return f"{money(cents)} unpaid"
        when = "overdue since" if deadlines.is_late(deadline.due_at, now) else "due by"
        return f"{money(cents)} {when} {clock.date_of(deadline.due_at)}"


class Proceeding(Sanctioned, Case):
    """It runs: notice, answered, hearing_set, deliberating, and then the finding.

    It is about a market maker's registration, or else about any member's conduct on a day.
    """

    staff_roles = WATCHERS
    security_paths = ("registration__security", "exhibits__security")
    trade_paths = ("exhibits__trade",)
    outlasting = (PAYMENT,)
    decisions_replace = False  # a rejected offer is a decision too

    registration = models.ForeignKey(
        Registration, models.PROTECT, null=True, related_name="proceedings"
    )
    reinstatement = models.BooleanField(default=False)
    rule = models.CharField(max_length=32, default="XXA 6(d)")
    conduct_on = models.DateField(null=True)
    grounds = models.TextField()
    answer = models.TextField(blank=True)
    hearing_at = models.DateTimeField(null=True)
    dollars = models.PositiveIntegerField(default=0)  # the fine, if it ended in one

    @property
    def member(self) -> Member:
        return self.parties.get()

    def related(self, member: str | None) -> Q:
        return _about(self, self.registration)

    def matter(self, member: str | None) -> list[str]:
        return [self.title, f"The grounds stated: {self.grounds}"]

    def conflict_of(self, user: User) -> str:
        first = self.timeline.order_by("pk").first()
        return "brought the charge" if first and first.actor == user else _referred(self, user)


class Fine(Sanctioned, Case):
    """A minor fine: for a day of poor quoting, or else for any member's conduct on a day."""

    staff_roles = WATCHERS
    security_paths = ("breach__registration__security", "exhibits__security")
    trade_paths = ("exhibits__trade",)
    outlasting = (PAYMENT,)

    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    breach = models.OneToOneField(QuotingDay, models.PROTECT, null=True, related_name="fine")
    rule = models.CharField(max_length=32, default="XXA 6(b)")
    conduct_on = models.DateField(null=True)  # a breach has its own day
    grounds = models.TextField(blank=True)
    offence = models.PositiveSmallIntegerField()  # 1 for the first in the look-back period
    dollars = models.PositiveIntegerField()

    @property
    def day(self) -> date | None:
        return self.breach.day if self.breach else self.conduct_on

    def related(self, member: str | None) -> Q:
        return _about(self, self.breach.registration if self.breach else None)

    def conflict_of(self, user: User) -> str:
        return _referred(self, user)


def lock(case: S) -> S:
    """For an act that bears on the member's other cases too. The member always comes first."""
    cases.lock_member(case.member.pk)
    return cases.lock(case)


def _steps(case: Case) -> models.QuerySet[Step]:
    return Step.objects.filter(alert__in=case.exhibits.values("alert"))


def _referred(case: Case, user: User) -> str:
    return "referred its alert" if _steps(case).filter(action=REFERRED, actor=user).exists() else ""


def _about(case: Case, registration: Registration | None) -> Q:
    """Its alerts' cases; and a registration's application, fines and proceedings."""
    found = Q(pk__in=_steps(case).exclude(case=None).values("case"))
    if registration is None:
        return found
    fines = Fine.objects.filter(breach__registration=registration)
    return (
        found
        | Q(pk=registration.application_id)
        | Q(pk__in=registration.proceedings.values("pk"))
        | Q(pk__in=fines.values("pk"))
    )


class Hearing(AppendOnly):
    """A hearing as it was set. Setting it again adds a row, and the case has the time in force."""

    case = models.ForeignKey(Proceeding, models.PROTECT, related_name="hearings")
    at = models.DateTimeField()
    place = models.CharField(max_length=200, blank=True)
    attendees = models.TextField(max_length=2000, blank=True)  # one to a line

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"Hearing of case {self.case_id}"

    @classmethod
    def last_of(cls, case: Proceeding) -> "Hearing":
        """A blank one if the case has none."""
        return [cls(case=case), *case.hearings.all()][-1]

    @property
    def particulars(self) -> list[str]:
        said = {"Place": self.place, "Attendees": "; ".join(self.attendees.splitlines())}
        return [f"{name}: {value}" for name, value in said.items() if value]


class Exhibit(AppendOnly):
    """One alert, order or trade of the member's, as evidence."""

    PART = ("starts", "ends", "episodes", "order_ids")

    case = models.ForeignKey(Case, models.PROTECT, related_name="exhibits")
    security = models.ForeignKey(Security, models.PROTECT, related_name="+")
    alert = models.ForeignKey(Alert, models.PROTECT, null=True, related_name="+")
    order = models.ForeignKey(Order, models.PROTECT, null=True, related_name="+")
    trade = models.ForeignKey(Trade, models.PROTECT, null=True, related_name="+")
    text = models.TextField()  # what it showed when it was attached
    # The part of an alert that it holds. A later scan changes the alert, and never this.
    starts = models.DateTimeField(null=True)
    ends = models.DateTimeField(null=True)
    episodes = models.JSONField(default=list)
    order_ids = models.JSONField(default=list)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.text

    @property
    def record(self) -> Any:
        return self.alert or self.order or self.trade

    @property
    def part(self) -> Alert:
        """Its alert, cut down to what was attached. It is for reading, and cannot be saved."""
        held = {name: getattr(self, name) for name in self.PART}
        alert = self.record
        return Alert(member_id=alert.member_id, security_id=self.security_id, day=alert.day, **held)


class Offer(AppendOnly):
    """The sanction that a member would accept. Only its latest can be before the Committee."""

    case = models.ForeignKey(Proceeding, models.PROTECT, related_name="offers")
    at = models.DateTimeField()
    sanction = models.CharField(max_length=20)
    terms = models.JSONField(default=dict)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"Offer in case {self.case_id}"


class Payment(AppendOnly):
    """Money received for a fine. A refund is below zero, and a reversal has the opposite sign."""

    case = models.ForeignKey(Case, models.PROTECT, related_name="payments")
    at = models.DateTimeField()
    received_on = models.DateField()
    cents = models.BigIntegerField()
    reference = models.CharField(max_length=100)
    reverses = models.OneToOneField("self", models.PROTECT, null=True, related_name="reversal")

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"{money(self.cents)} on {self.received_on} ({self.reference})"

    @staticmethod
    def total(case: Case) -> int:
        return sum(payment.cents for payment in case.payments.all())


def in_dollars(cents: int) -> Decimal:
    return Decimal(cents).scaleb(-2)


def money(cents: int) -> str:
    return f"{'-' * (cents < 0)}${in_dollars(abs(cents)):,}"


class Suspension(models.Model):
    """A term, from the start of its first day to the end of its last."""

    class State(models.TextChoices):
        WAITING = "waiting"
        RUNNING = "running"
        SERVED = "served"

    case = models.OneToOneField(Proceeding, models.PROTECT, related_name="suspension")
    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    first_day = models.DateField()
    last_day = models.DateField()
    state = models.CharField(max_length=10, choices=State, default=State.WAITING, db_index=True)
    is_outlasted = models.BooleanField(default=False)  # by a suspension that staff ordered

    def __str__(self) -> str:
        return f"from {self.first_day} through {self.last_day}"

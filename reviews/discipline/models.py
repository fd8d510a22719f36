from django.db import models
from django.db.models import Q

from chxoffice.core.models import AppendOnly
from chxoffice.core.roles import Role
from chxoffice.members.models import Member
from reviews.cases.models import OVERSIGHT, Case
from reviews.registrations.models import QuotingDay, Registration

ENFORCERS = (Role.SECRETARY, Role.COUNSEL, Role.OFFICER)


class Proceeding(Case):
    """It runs: notice, answered, hearing_set, deliberating, and then the finding."""

    staff_roles = (*OVERSIGHT, Role.OFFICER)
    security_paths = ("registration__security",)

    registration = models.ForeignKey(Registration, models.PROTECT, related_name="proceedings")
    reinstatement = models.BooleanField(default=False)
    grounds = models.TextField()
    answer = models.TextField(blank=True)
    hearing_at = models.DateTimeField(null=True)

    def related(self, member: str | None) -> Q:
        return _about(self.registration)

    def matter(self, member: str | None) -> list[str]:
        return [self.title, f"The grounds stated: {self.grounds}"]


class Fine(Case):
    staff_roles = Proceeding.staff_roles
    security_paths = ("breach__registration__security",)

    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    breach = models.OneToOneField(QuotingDay, models.PROTECT, related_name="fine")
    offence = models.PositiveSmallIntegerField()  # 1 for the first in the look-back period
    dollars = models.PositiveIntegerField()

    def related(self, member: str | None) -> Q:
        return _about(self.breach.registration)


def _about(registration: Registration) -> Q:
    """Its application, and its fines and proceedings."""
    fines = Fine.objects.filter(breach__registration=registration)
    return (
        Q(pk=registration.application_id)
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

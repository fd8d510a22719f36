from django.db import models

from chxoffice.core.roles import Role
from chxoffice.members.models import Member
from matching.securities.models import ListingMarket, Security
from reviews.cases.models import OVERSIGHT, Case


class EligibilityRequest(Case):
    """A specialist asks for a security; or, with no specialist, staff propose a primary market."""

    staff_roles = (*OVERSIGHT, Role.OPERATOR)
    security_paths = ("security",)

    security = models.ForeignKey(Security, models.PROTECT, related_name="+")
    specialist = models.ForeignKey(Member, models.PROTECT, null=True, related_name="+")
    market = models.CharField(max_length=10, choices=ListingMarket, blank=True)


class Change(models.Model):
    """A dated change to a security. The sweep makes it as its day begins."""

    class Kind(models.TextChoices):
        ASSIGN = "assign", "Assign a specialist"
        RETURN = "return", "Return to the Electronic Book"
        DESIGNATE = "designate", "Designate the primary market"

    security = models.ForeignKey(Security, models.PROTECT, related_name="+")
    kind = models.CharField("change", max_length=10, choices=Kind)
    specialist = models.ForeignKey(Member, models.PROTECT, null=True, blank=True, related_name="+")
    market = models.CharField(max_length=10, choices=ListingMarket, blank=True)
    effective_on = models.DateField()
    reason = models.CharField(max_length=200)
    applied_at = models.DateTimeField(null=True, blank=True)
    called_off_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        verbose_name = "eligibility change"

    def __str__(self) -> str:
        return f"{self.security_id}: {self.get_kind_display().lower()}"

    @staticmethod
    def waiting() -> models.QuerySet["Change"]:
        return Change.objects.filter(applied_at=None, called_off_at=None)

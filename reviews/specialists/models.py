from django.db import models

from chxoffice.core.roles import OFFICE, Role
from chxoffice.members.models import User
from matching.securities.models import Security
from reviews.cases.models import Case


class Schedule(Case):
    """It has sizes and amounts alone, so it cannot tell one sending firm from another."""

    staff_roles = OFFICE
    security_paths = ("security",)

    security = models.ForeignKey(Security, models.PROTECT, related_name="+")
    rows = models.JSONField()

    class Meta:
        verbose_name = "improvement schedule"


class Removal(Case):
    staff_roles = (*OFFICE, Role.COMMITTEE)
    security_paths = ("security",)

    security = models.ForeignKey(Security, models.PROTECT, null=True, related_name="+")  # None: all
    proposer = models.ForeignKey(User, models.PROTECT, related_name="+")

    class Meta:
        verbose_name = "SuperMAX removal"

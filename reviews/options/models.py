from django.core.validators import RegexValidator
from django.db import models
from django.db.models import Q, QuerySet

from chxoffice.members.models import Member
from matching.securities.models import Security


class OptionClass(models.Model):
    root = models.CharField(
        primary_key=True,
        max_length=6,
        validators=[RegexValidator(r"^[A-Z]+\Z", "Use capital letters.")],
        help_text="It begins the symbol of each series.",
    )
    underlying = models.ForeignKey(Security, models.PROTECT, related_name="+")

    class Meta:
        verbose_name_plural = "options classes"

    def __str__(self) -> str:
        return f"{self.root} options"

    def series(self) -> QuerySet[Security]:
        return Security.objects.filter(option_class=self.root)


class Appointment(models.Model):
    ROLES = {"dpm": "DPM", "edpm": "e-DPM", "market_maker": "Market maker"}
    DUTIES = {"dpm": "CBOE 8.85(a)(i)", "edpm": "CBOE 8.93(i)", "market_maker": "CBOE 8.7"}

    option_class = models.ForeignKey(OptionClass, models.PROTECT, related_name="appointments")
    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    role = models.CharField(max_length=12, choices=ROLES)
    starts = models.DateTimeField()
    ends = models.DateTimeField(null=True)

    class Meta:
        ordering = ["pk"]
        constraints = [
            models.UniqueConstraint(
                fields=["option_class", "member"], condition=Q(ends=None), name="appointed_once"
            )
        ]

    def __str__(self) -> str:
        return f"{self.member_id}, {self.get_role_display()}"

    @property
    def rule(self) -> str:
        """The one that sets its duty to quote."""
        return self.DUTIES[self.role]

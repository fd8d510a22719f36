from django.db import models

from chxoffice.members.models import Member, User


class Controls(Member):
    """A member, as the engine sees it."""

    class Meta:
        proxy = True
        verbose_name_plural = "trading controls"


class Countdown(models.Model):
    """Unless the firm renews it first, its orders are cancelled when either time comes."""

    member = models.OneToOneField(Member, models.PROTECT, primary_key=True, related_name="+")
    armed_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    due_at = models.DateTimeField()
    real_due_at = models.DateTimeField()  # the machine's time: a sandbox's clock may be stopped

    def __str__(self) -> str:
        return f"The countdown of {self.pk}"

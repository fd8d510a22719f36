from django.db import models
from django.db.models import Q, QuerySet

from chxoffice.core.models import AppendOnly
from chxoffice.members.models import Member, User


class Notice(AppendOnly):
    """To a firm or to one person. It counts as received when it is posted."""

    member = models.ForeignKey(Member, models.PROTECT, null=True, related_name="+")
    user = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    posted_at = models.DateTimeField()
    subject = models.TextField()
    body = models.TextField()
    link = models.CharField(max_length=200)
    read_by = models.ManyToManyField(User, related_name="+")

    def __str__(self) -> str:
        return self.subject

    @classmethod
    def to(cls, user: User) -> QuerySet["Notice"]:
        firm = Q(member=user.member_id) if user.member_id else Q()
        return cls.objects.filter(Q(user=user) | firm).order_by("-pk")


class Email(models.Model):
    """A notice on its way to one address. Its times are the machine's, even in a sandbox."""

    notice = models.ForeignKey(Notice, models.PROTECT, related_name="emails")
    address = models.EmailField()
    attempts = models.PositiveIntegerField(default=0)
    next_attempt_at = models.DateTimeField(null=True, db_index=True)  # None: it has been sent
    last_error = models.TextField(blank=True)

    def __str__(self) -> str:
        return f"To {self.address}"

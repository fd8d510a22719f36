"""What every firm is told about the market as a whole."""

from django.db.models import Q

from chxoffice.members.models import Member
from chxoffice.notices import services as notices


def to_members(subject: str, body: str, link: str = "/market/") -> None:
    """It passes over the firms that nobody could read it for: an imported list has thousands."""
    reachable = Q(users__is_active=True) | ~Q(email="")
    for member in Member.objects.filter(reachable).distinct():
        notices.post(member, subject, body, link)

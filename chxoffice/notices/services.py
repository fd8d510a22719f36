from collections.abc import Iterable

from chxoffice.core import clock
from chxoffice.core.roles import Role
from chxoffice.members.models import Member, User
from chxoffice.notices.models import Email, Notice


def post(to: Member | User, subject: str, body: str, link: str) -> None:
    """For services, inside their transaction: the notice exists only if the act does."""
    addresses = {to.email}
    if isinstance(to, Member):
        addresses |= set(to.users.filter(is_active=True).values_list("email", flat=True))
    notice = Notice.objects.create(
        member=to if isinstance(to, Member) else None,
        user=to if isinstance(to, User) else None,
        posted_at=clock.now(),
        subject=" ".join(subject.split()),  # it becomes a mail header
        body=body,
        link=link,
    )
    Email.objects.bulk_create(
        Email(notice=notice, address=address, next_attempt_at=clock.real_now())
        for address in sorted(addresses - {""})
    )


def holders(*roles: Role) -> Iterable[User]:
    return [user for user in User.objects.filter(is_staff=True) if user.has_role(*roles)]


def mark_read(user: User, notices: Iterable[Notice]) -> None:
    marks = [Notice.read_by.through(notice=notice, user=user) for notice in notices]
    Notice.read_by.through.objects.bulk_create(marks, ignore_conflicts=True)

from datetime import date

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Q

from chxoffice.core import audit, clock
from chxoffice.core.roles import Role, require
from chxoffice.members.models import User
from reviews.committees.models import PARENTS, Committee, Seat


@transaction.atomic
def appoint(
    actor: User, *, committee: str, user: User, starts: date, ends: date | None = None
) -> Seat:
    require(actor, Role.SECRETARY)
    user = User.objects.select_for_update(no_key=True).get(pk=user.pk)
    if not user.has_role(Role.COMMITTEE):
        raise ValidationError({"user": "Give this user the committee role first."})
    if ends and ends < starts:
        raise ValidationError({"ends": "The last day comes before the first."})
    held = user.seats.filter(Q(ends=None) | Q(ends__gte=starts), committee=committee)
    if held.filter(starts__lte=ends or date.max).exists():
        raise ValidationError({"user": "This user already has a seat there in that period."})
    parent = PARENTS.get(Committee(committee))
    if parent and not Seat.held(parent, starts).filter(user=user).exists():
        raise ValidationError({"user": f"This user must sit on the {parent.label}."})
    seat = Seat.objects.create(committee=committee, user=user, starts=starts, ends=ends)
    audit.record(actor, "Seat filled", seat, starts=starts, ends=ends)
    return seat


@transaction.atomic
def end(actor: User, seat: Seat, *, ends: date) -> None:
    """Ballots that are open keep their panels."""
    require(actor, Role.SECRETARY)
    today = clock.today()
    if ends < max(today, seat.starts) or (seat.ends or today) < today:
        raise ValidationError({"ends": "A seat's past cannot be changed."})
    Seat.objects.filter(pk=seat.pk).update(ends=ends)
    audit.record(actor, "Seat ended", seat, ends=ends)

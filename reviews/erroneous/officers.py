"""Who may decide."""

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction

from chxoffice.core import audit, clock
from chxoffice.core.roles import Role, require
from chxoffice.members.models import User
from reviews.erroneous.models import Designation


def designated() -> list[User]:
    current = Designation.objects.filter(revoked_at=None).select_related("officer")
    return [row.officer for row in current if row.officer.has_role(Role.OFFICER)]


def require_designated(actor: User, or_ceo: bool = False) -> None:
    if actor not in designated() and not (or_ceo and actor.has_role(Role.CEO)):
        raise PermissionDenied("Only an officer whom the Chief Executive Officer has designated.")


@transaction.atomic
def designate(actor: User, *, officer: User) -> Designation:
    require(actor, Role.CEO)
    if not officer.has_role(Role.OFFICER):
        raise ValidationError({"officer": f"{officer} does not have the role Officer."})
    if officer in designated():
        raise ValidationError({"officer": f"{officer} is designated already."})
    designation = Designation.objects.create(officer=officer, made_at=clock.now())
    audit.record(actor, "Officer designated", designation)
    return designation


@transaction.atomic
def revoke(actor: User, designation: Designation) -> None:
    require(actor, Role.CEO)
    current = Designation.objects.filter(officer=designation.officer, revoked_at=None)
    if current.update(revoked_at=clock.now()):
        audit.record(actor, "Designation revoked", designation)

"""Who owns a case, and staff's notes on it.

Neither is part of the case's record: they make no line of its timeline, and the audit log says
that a note was added but not what it says.
"""

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction

from chxoffice.core import audit, clock
from chxoffice.members.models import User
from reviews.cases import services
from reviews.cases.models import Case, Note

ASSIGNED = "Owner set"
OUTSIDER = "This is for those who see the case from the Exchange's side and belong to no firm."


def candidates(case: Case) -> list[User]:
    staff = User.objects.filter(is_staff=True, is_active=True, member=None)
    return [user for user in staff if case.is_handled_by(user)]


@transaction.atomic
def take(actor: User, case: Case) -> None:
    """Of two who take it at once, the second is told who has it."""
    case = _locked(actor, case)
    if case.is_owned and case.owner != actor:
        raise ValidationError({"owner": f"{case.owner} owns it. To take it over, assign it."})
    _hand_over(actor, case, actor)


@transaction.atomic
def assign(actor: User, case: Case, *, owner: User) -> None:
    case = _locked(actor, case)
    if not case.is_handled_by(owner):
        raise ValidationError({"owner": f"{owner} may not see this case, or belongs to a firm."})
    _hand_over(actor, case, owner)


@transaction.atomic
def release(actor: User, case: Case) -> None:
    _hand_over(actor, _locked(actor, case), None)


@transaction.atomic
def add_note(actor: User, case: Case, *, text: str) -> Note:
    case = _locked(actor, case)
    if not text.strip():
        raise ValidationError({"text": "The note is empty."})
    note = Note.objects.create(case=case, at=clock.now(), author=actor, text=text)
    audit.record(actor, "Internal note added", case.specific, note=note.pk)
    return note


def _locked(actor: User, case: Case) -> Case:
    if not case.is_handled_by(actor):
        raise PermissionDenied(OUTSIDER)
    return services.lock(case)


def _hand_over(actor: User, case: Case, owner: User | None) -> None:
    former = case.owner
    if owner == former:
        return
    case.owner = owner
    case.save(update_fields=["owner"])
    action = ASSIGNED if owner else "Released to the queue"
    audit.record(actor, action, case.specific, owner=audit.Change(former, owner))
    if owner and owner != actor:
        services.tell(case, [owner], f"{actor} has assigned it to you", case.title)
    if former and former != actor and case.is_handled_by(former):
        services.tell(case, [former], f"{actor} has taken it off your hands", case.title)

from django.core.exceptions import ValidationError
from django.db import transaction

from chxoffice.core import audit, clock
from chxoffice.core.roles import Role, require
from chxoffice.members.models import User
from chxoffice.rulebook import filed
from chxoffice.rulebook.models import Enactment

EDITORS = (Role.OPERATOR, Role.COUNSEL)


@transaction.atomic
def reword(actor: User, *, citation: str, text: str) -> Enactment:
    """Put the operator's own text in place of our summary. Only a filing changes a parameter."""
    require(actor, *EDITORS)
    if citation not in filed.rules():
        raise ValidationError({"citation": f"There is no rule {citation}."})
    enactment = Enactment.objects.create(texts={citation: text}, starts=clock.today())
    audit.record(actor, "Rule reworded", enactment, rule=citation)
    return enactment

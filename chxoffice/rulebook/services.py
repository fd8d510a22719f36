from django.core.exceptions import ValidationError
from django.db import transaction

from chxoffice.core import audit, clock
from chxoffice.core.errors import Refused
from chxoffice.core.roles import Role, require
from chxoffice.members.models import User
from chxoffice.rulebook import repeal, versions
from chxoffice.rulebook.models import Enactment

EDITORS = (Role.OPERATOR, Role.COUNSEL)


@transaction.atomic
def reword(actor: User, *, citation: str, text: str) -> Enactment:
    """Put the operator's own text in place of our summary. Only a filing changes a parameter."""
    require(actor, *EDITORS)
    if citation not in versions.rulebook(clock.today()):
        raise ValidationError({"citation": f"There is no rule {citation}."})
    if why := repealed(citation):
        raise ValidationError({"citation": f"{why} Only a filing reinstates it."})
    if repeal.is_reserved(text):
        raise ValidationError({"text": "Only a filing repeals a rule."})
    enactment = Enactment.objects.create(texts={citation: text}, starts=clock.today())
    audit.record(actor, "Rule reworded", enactment, rule=citation)
    return enactment


def repealed(citation: str) -> str:
    """Why nothing new can begin under this rule, if nothing can."""
    is_gone = versions.is_repealed(citation, clock.today())
    return f"Rule {citation} has been repealed." if is_gone else ""


def require_in_force(citation: str) -> None:
    if why := repealed(citation):
        raise Refused("not_supported", citation, why)

"""A new exchange's choice of its rules. Once it has had an order, only a filing changes them."""

from typing import Any

from django import forms
from django.db import transaction

from chxoffice.core import audit, clock
from chxoffice.core.errors import Refused
from chxoffice.core.roles import require
from chxoffice.members.models import User
from chxoffice.rulebook import model_filings
from chxoffice.rulebook.admin import EnactmentAdmin
from chxoffice.rulebook.models import Enactment
from chxoffice.rulebook.services import EDITORS
from chxoffice.ui.forms import Form
from chxoffice.ui.operations import operation
from matching.engine import commands
from matching.journal import daily_parameters, intake
from matching.journal.models import Partition
from matching.trading.models import Order

SOURCE = "Chosen when the exchange was set up"
CHOICES = {
    "filed": "As filed, from 2000 to 2006: a feed opens each security",
    "today": "Today's: auctions, price bands, Rule 201, market and post-only orders",
}


def is_open() -> bool:
    return not (Order.objects.exists() or Enactment.objects.exclude(source="").exists())


def chosen() -> str:
    choice = Enactment.objects.filter(source=SOURCE).first()
    return "today" if choice and choice.parameters else "filed"


@transaction.atomic
def choose(actor: User, *, edition: str) -> Enactment:
    """It holds from now."""
    require(actor, *EDITORS)
    list(Partition.objects.select_for_update().filter(pk__in=Partition.ids()).order_by("pk"))
    if not is_open():
        raise Refused("wrong_stage", "Act 19(b)(2)", "Only a filing can change the rules now.")
    models = model_filings.every().values() if edition == "today" else ()
    enactment = Enactment.objects.create(
        source=SOURCE,
        texts={citation: text for model in models for citation, text in model.texts.items()},
        parameters=model_filings.changes(edition),
        starts=clock.today(),
    )
    audit.record(actor, "Rules chosen", enactment, edition=edition)
    values = daily_parameters.engine_parameters(clock.today()).values()
    intake.broadcast(actor, commands.Rules(set=values))
    return enactment


class EditionForm(Form):
    edition = forms.ChoiceField(label="The rules", choices=CHOICES, widget=forms.RadioSelect)


@EnactmentAdmin.add_operation
@operation(
    "Choose the rules",
    EditionForm,
    roles=EDITORS,
    on_list=True,
    when=lambda user, _: is_open(),
    why="Only a new exchange chooses. Now it takes a filing.",
    done="The rules are chosen, and hold from now.",
)
def choose_rules(self: Any, request: Any, edition: str) -> Enactment:
    """This is done once, before the first order. Later changes are filings."""
    return choose(request.user, edition=edition)

from typing import Any

from django import forms

from chxoffice.core.forms import Form
from chxoffice.core.operations import Operations, operation
from chxoffice.core.roles import Role
from chxoffice.members.models import Member
from matching.console import services
from matching.engine.commands import MAX_QUANTITY
from matching.fields import PriceFormField
from matching.journal import runners
from matching.securities.forms import SwitchForm, SymbolField
from matching.trading import services as trading
from matching.trading.forms import ACCOUNT_TYPES, EntryForm, unless_rejected
from matching.trading.outcomes import Outcome

ACTIONS = ("execute", "hold", "release", "expose", "route", "cancel")
TRADERS = [Role.TRADER]


class ActionForm(Form):
    symbol = forms.CharField(widget=forms.HiddenInput)
    member = forms.CharField(widget=forms.HiddenInput, help_text="The order's.")
    id = forms.CharField(widget=forms.HiddenInput, strip=False)
    action = forms.ChoiceField(choices=[(action, action.capitalize()) for action in ACTIONS])
    quantity = forms.IntegerField(
        required=False, min_value=1, max_value=MAX_QUANTITY, help_text="Empty for all that is open."
    )
    price = PriceFormField(
        required=False, help_text="Empty for the NBBO, or the limit of a fill due."
    )

    def prepare(self) -> None:
        """A row's button names its order in the address."""
        if self.is_bound:
            self.data = {**self.initial, **dict(self.data.items())}
        self.about = " ".join(
            self.initial.get(name, "") for name in ("symbol", "member", "id")
        ).strip()


class ManualForm(EntryForm):
    symbol = SymbolField()
    member = forms.ModelChoiceField(Member.objects.filter(kind=Member.Kind.FLOOR), label="For")
    account_type = forms.ChoiceField(
        choices=[item for item in ACCOUNT_TYPES.items() if item[0] != "E"]
    )


class TicketForm(ManualForm):
    price = PriceFormField(
        label="Limit price", required=False, help_text="Empty for a market order."
    )
    post_price = PriceFormField(
        label="Better price at the post", required=False, help_text="It improves on SuperMAX."
    )


class Console(Operations):
    @operation("Act on the order", ActionForm, roles=TRADERS, on_list=True)
    def actions(self, request: Any, **fields: Any) -> Outcome:
        return unless_rejected(trading.send(request.user, {"type": "specialist", **fields}))

    @operation("Record a ticket", TicketForm, roles=TRADERS, on_list=True)
    def tickets(self, request: Any, **fields: Any) -> Outcome:
        """A market maker's or floor broker's bid, offer or order. It is handled like any other."""
        return unless_rejected(trading.record_at_post(request.user, route="ticket", **fields))

    @operation("Record a manual trade", ManualForm, roles=TRADERS, on_list=True)
    def manual_trades(self, request: Any, **fields: Any) -> Outcome:
        """One just agreed at the post. Waiting orders fill it first, and you take the rest."""
        return unless_rejected(trading.record_at_post(request.user, route="manual", **fields))

    @operation("Switch SuperMAX", SwitchForm, roles=TRADERS, on_list=True)
    def supermax(self, request: Any, **fields: Any) -> None:
        """Only on the month's designated day."""
        services.switch_supermax(request.user, **fields)
        runners.settle(seconds=5)


CONSOLE = Console()

from typing import Any

from django import forms
from django.db import transaction

from chxoffice.core.retries import Told
from chxoffice.core.roles import Role
from chxoffice.members.models import Member
from chxoffice.ui import keys
from chxoffice.ui.forms import WholeNumber
from chxoffice.ui.operations import Operations, operation
from matching.console import services
from matching.engine.commands import MAX_QUANTITY
from matching.fields import PriceFormField
from matching.journal import runners
from matching.securities.forms import SwitchForm, SymbolField
from matching.trading import services as trading
from matching.trading.forms import ACCOUNT_TYPES, CommandForm, EntryForm, told, unless_rejected
from matching.trading.outcomes import Outcome

ACTIONS = ("execute", "hold", "release", "expose", "route", "cancel")
TRADERS = [Role.TRADER]


class ActionForm(CommandForm):
    symbol = forms.CharField(widget=forms.HiddenInput)
    member = forms.CharField(widget=forms.HiddenInput, help_text="The order's.")
    id = forms.CharField(widget=forms.HiddenInput, strip=False)
    action = forms.ChoiceField(choices=[(action, action.capitalize()) for action in ACTIONS])
    quantity = WholeNumber(
        required=False, min_value=1, max_value=MAX_QUANTITY, help_text="Empty for all that is open."
    )
    price = PriceFormField(
        required=False, help_text="Empty for the NBBO, or the limit of a fill due."
    )

    def prepare(self) -> None:
        """A row's button names its order in the address, and the terms that the row showed."""
        if self.is_bound:
            self.data = {**self.initial, **dict(self.data.items())}
        named = self.data if self.is_bound else self.initial
        self.order = services.find(self.actor.member_id, named.get("member"), named.get("id"))
        self.about = self.order and f"{self.order}: {services.terms(self.order)}"
        if self.order and self.order.open:
            self.stage = services.terms(self.order)

    def tell(self, result: Any) -> Told | None:
        if not self.order:
            return None
        level, text = told(result, self.order.side)
        return Told(level, f"{self.order.security_id}, for {self.order.member_id}: {text}")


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

    never_blank = ("price",)

    def prepare(self) -> None:
        self.offer_market()


def _record(request: Any, **fields: Any) -> Outcome:
    key = keys.text_of(request)
    return unless_rejected(trading.record_at_post(request.user, retry_key=key, **fields))


class Console(Operations):
    @operation("Act on the order", ActionForm, roles=TRADERS, on_list=True)
    def actions(self, request: Any, **fields: Any) -> Outcome:
        return unless_rejected(trading.handle_order(request.user, keys.text_of(request), **fields))

    @operation("Record a ticket", TicketForm, roles=TRADERS, on_list=True)
    def tickets(self, request: Any, **fields: Any) -> Outcome:
        """A market maker's or floor broker's bid, offer or order. It is handled like any other."""
        return _record(request, route="ticket", **fields)

    @operation("Record a manual trade", ManualForm, roles=TRADERS, on_list=True)
    def manual_trades(self, request: Any, **fields: Any) -> Outcome:
        """One just agreed at the post. Waiting orders fill it first, and you take the rest."""
        return _record(request, route="manual", **fields)

    @operation("Switch SuperMAX", SwitchForm, roles=TRADERS, on_list=True)
    def supermax(self, request: Any, **fields: Any) -> None:
        """Only on the month's designated day."""
        services.switch_supermax(request.user, **fields)
        transaction.on_commit(lambda: runners.settle(seconds=5))


CONSOLE = Console()

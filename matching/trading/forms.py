import secrets
from typing import Any, cast

from django import forms

from chxoffice.core.errors import Refused
from chxoffice.core.forms import Form
from chxoffice.members.models import Member
from matching.engine.commands import MAX_QUANTITY
from matching.fields import PriceFormField
from matching.securities.lookup import stored
from matching.trading.outcomes import Outcome

SIDES = {
    "buy": "Buy",
    "sell": "Sell",
    "sell_short": "Short",
    "sell_short_exempt": "Short exempt",
}
ACCOUNT_TYPES = {
    "A": "A: agency",
    "I": "I: individual investor",
    "J": "J: index arbitrage for an individual",
    "K": "K: index arbitrage for another customer",
    "U": "U: other program trade for an individual",
    "Y": "Y: other program trade for another customer",
    "P": "P: professional",
    "D": "D: index arbitrage for a member",
    "C": "C: other program trade for a member",
    "Z": "Z: professional, executed automatically",
    "E": "E: CHXpress",
}
EXTRAS = {"display": "matching_system", "account_type": "specialist", "preferred": "dpm"}


def new_id() -> str:
    """Given when the form is drawn, so that sending it twice enters one order."""
    return f"w-{secrets.token_hex(4)}"


def unless_rejected(outcome: Outcome) -> Outcome:
    """For a form, a rejection is an error to show beside the fields."""
    if outcome.status == "rejected":
        raise Refused(outcome.reason or "", outcome.rule or "", outcome.detail or "")
    return outcome


class TermsForm(Form):
    quantity = forms.IntegerField(min_value=1, max_value=MAX_QUANTITY)
    price = PriceFormField(label="Limit price")

    def prepare(self) -> None:
        if self.subject:
            self.initial = {"quantity": self.subject.quantity, "price": self.subject.price}
            self.fields["price"].required = self.subject.price is not None


class EntryForm(TermsForm):
    side = forms.ChoiceField(choices=SIDES, initial="buy", widget=forms.RadioSelect)
    id = forms.CharField(initial=new_id, widget=forms.HiddenInput)
    field_order = ["member", "symbol", "side"]

    def add_error(self, field: str | None, error: Any) -> None:
        """A rejected order has used up its id, so the corrected one needs another."""
        super().add_error(field, error)
        self.data = {**dict(self.data.items()), "id": new_id()}


class TicketForm(EntryForm):
    tif = forms.ChoiceField(
        label="Time in force",
        choices={"day": "Day", "ioc": "Immediate or cancel", "fok": "Fill or kill"},
    )
    capacity = forms.ChoiceField(
        choices={"professional": "Professional (own account)", "agency": "Agency (a customer's)"}
    )


class ModelTicketForm(TicketForm):
    """The ticket for one security, with the conditions that its model takes."""

    display = forms.IntegerField(
        label="Shares to show",
        required=False,
        min_value=0,
        max_value=MAX_QUANTITY,
        help_text="Empty shows all of them; 0 shows none.",
    )
    account_type = forms.ChoiceField(choices=ACCOUNT_TYPES)
    preferred = forms.ChoiceField(label="Preferred DPM", required=False)

    def prepare(self) -> None:
        security, fields = self.subject, cast(Any, self.fields)
        self.initial = {"quantity": 1 if security.model == "dpm" else security.round_lot}
        names = filter(None, [security.dpm_id, *security.edpms])
        fields["preferred"].choices = [("", "None"), *((name, name) for name in names)]
        for name, model in EXTRAS.items():
            if security.model != model:
                del fields[name]
        if security.model == "specialist":
            del fields["capacity"]  # the account type says it
            fields["price"].required, fields["price"].help_text = False, "Empty for a market order."


class SymbolForm(Form):
    symbol = forms.CharField(max_length=20)

    def clean_symbol(self) -> str:
        return stored(self.cleaned_data["symbol"])


class TelephoneForm(SymbolForm, TicketForm):
    member = forms.ModelChoiceField(Member.objects.filter(kind=Member.Kind.NASD), label="Caller")


class CommitmentForm(SymbolForm, EntryForm):
    member = forms.ModelChoiceField(
        Member.objects.filter(kind=Member.Kind.ITS), label="Sending market"
    )

import secrets
from typing import Any

from django import forms

from chxoffice.core.errors import Refused
from chxoffice.core.forms import Form
from chxoffice.members.models import Member
from matching.engine.commands import MAX_QUANTITY
from matching.fields import PriceFormField
from matching.trading.outcomes import Outcome

SIDES = {
    "buy": "Buy",
    "sell": "Sell",
    "sell_short": "Short",
    "sell_short_exempt": "Short exempt",
}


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


class SymbolForm(Form):
    symbol = forms.CharField(max_length=20)

    def clean_symbol(self) -> str:
        return str(self.cleaned_data["symbol"]).upper()


class TelephoneForm(SymbolForm, TicketForm):
    member = forms.ModelChoiceField(Member.objects.filter(kind=Member.Kind.NASD), label="Caller")


class CommitmentForm(SymbolForm, EntryForm):
    member = forms.ModelChoiceField(
        Member.objects.filter(kind=Member.Kind.ITS), label="Sending market"
    )

from typing import Any

from django import forms

from chxoffice.core import clock
from chxoffice.members.models import Member
from chxoffice.ui.forms import Form, WholeNumber, choice, moment_field, text_field
from matching.securities.forms import SymbolsField
from matching.trading.models import Trade
from matching.trading.story import describe
from reviews.cases.periods import Periods
from reviews.erroneous import checks, requests, ruling_forms

# The first release had these here.
TermsForm, DecisionForm = ruling_forms.TermsForm, ruling_forms.DecisionForm
AppealVoteForm, FindingForm = ruling_forms.AppealVoteForm, ruling_forms.FindingForm


class TradeForm(Form):
    """With `?trade=`, it shows that trade in place of asking for it."""

    trade = WholeNumber(label="Trade number", min_value=1, max_value=2**63 - 1)
    reason = text_field("What was the error?")
    about = ""
    due_at: Any = None

    def prepare(self) -> None:
        number = self.initial.get("trade", "")
        if self.actor.member_id and number.isdecimal() and len(number) < 19:
            self.show(requests.own_trade(self.actor.member_id, int(number)))

    def show(self, trade: Any) -> None:
        self.fields["trade"].widget = forms.HiddenInput()
        side = "bought" if trade.buyer_id == self.actor.member_id else "sold"
        self.about = f"Trade {trade.pk}: you {side} {describe(trade.original)}."


class RequestForm(TradeForm):
    all_fills = forms.BooleanField(label="Cover every fill of the same order", required=False)

    def prepare(self) -> None:
        super().prepare()
        if self.actor.member_id and Periods.on(clock.today()).erroneous_call:
            self.fields["reason"].help_text = "Telephone the Exchange as well, at once."

    def show(self, trade: Any) -> None:
        super().show(trade)
        self.due_at = requests.request_due(trade)
        if checks.inside_bands(Trade.objects.filter(pk=trade.pk)):
            self.about += " It was inside its price bands, so it stands unless those were wrong."


class ReceivedRequestForm(RequestForm):
    member = forms.ModelChoiceField(Member.objects.all(), label="From")
    channel = choice("fax", "email")
    received_at = moment_field("True time of receipt")
    field_order = ["member", "trade", "channel", "received_at"]


class CallForm(Form):
    member = forms.ModelChoiceField(Member.objects.all(), label="From")
    trade = WholeNumber(label="Trade number", min_value=1, max_value=2**63 - 1)
    caller = forms.CharField(max_length=200)
    at = moment_field("Time of the call", initial=clock.now)


class PartyForm(Form):
    member = forms.ModelChoiceField(Member.objects.none(), label="Party")

    def prepare(self) -> None:
        field: Any = self.fields["member"]
        field.queryset = self.subject.parties.all()


class ExtensionForm(PartyForm):
    until = moment_field()


class MoreForm(PartyForm):
    wanted = text_field("What is wanted")


class ReceivedAppealForm(PartyForm):
    received_at = moment_field("True time of receipt")
    reasons = text_field()


class PreviewForm(Form):
    starts = moment_field("From")
    ends = moment_field("To", initial=clock.now)
    symbols = SymbolsField(label="Securities", required=False, help_text="Empty for all of them.")
    detected_at = moment_field("Detected at", initial=clock.now)
    description = text_field("What went wrong")


class ResponseForm(Form):
    response = choice("agree", "decline")
    reasons = text_field(required=False)


class ReceivedResponseForm(ResponseForm):
    reasons = text_field("How it came, and what it said")

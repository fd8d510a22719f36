from datetime import date

from django import forms

from chxoffice.core import clock, closures
from chxoffice.members.models import Member
from chxoffice.ui.forms import ReasonForm, ReasonsForm, date_field
from matching.securities.forms import SymbolField
from matching.securities.models import ListingMarket


def next_trading_day() -> date:
    return closures.calendar().next_trading_day(clock.today())


class RequestForm(ReasonsForm):
    symbol = SymbolField()
    field_order = ["symbol", "market"]


class DesignationForm(RequestForm):
    market = forms.ChoiceField(
        choices=[*ListingMarket.choices, ("", "None: follow the rule's order")], required=False
    )


class ChangeForm(ReasonForm):
    symbol = SymbolField()
    effective_on = date_field("From the start of", initial=next_trading_day)
    field_order = ["symbol", "specialist", "effective_on"]


class AssignmentForm(ChangeForm):
    specialist = forms.ModelChoiceField(Member.objects.filter(kind=Member.Kind.FLOOR))

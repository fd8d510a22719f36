from django import forms

from chxoffice.core.forms import DateInput, Form, TimeInput, model_fields
from chxoffice.core.models import Closure
from matching.securities.models import Security

SETTINGS = (
    *("name", "listing_market", "traded_on_nyse", "traded_on_amex"),
    *("round_lot", "price_test", "nasd_participants"),
)

NewSecurityForm = model_fields(Security, "symbol", *SETTINGS)
SecurityForm = model_fields(Security, *SETTINGS)
ClosureForm = model_fields(
    Closure, "date", "early_close", "reason", date=DateInput, early_close=TimeInput
)


class ReasonForm(Form):
    reason = forms.CharField(max_length=200)


class MarketHaltForm(Form):
    fall = forms.IntegerField(
        label="Fall of the index, in whole percent", min_value=1, max_value=100
    )

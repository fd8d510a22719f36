from typing import Any

from django import forms

from chxoffice.core.forms import DateInput, Form, TimeInput, model_fields
from chxoffice.core.models import Closure
from matching.securities.models import Security

MAX_SYMBOLS = 500
SETTINGS = (
    *("name", "listing_market", "traded_on_nyse", "traded_on_amex"),
    *("round_lot", "price_test", "nasd_participants"),
)

NewSecurityForm = model_fields(Security, "symbol", *SETTINGS)
SecurityForm = model_fields(Security, *SETTINGS)
ClosureForm = model_fields(
    Closure, "date", "early_close", "reason", date=DateInput, early_close=TimeInput
)


class MarketHaltForm(Form):
    fall = forms.IntegerField(
        label="Fall of the index, in whole percent", min_value=1, max_value=100
    )


class SymbolsField(forms.CharField):
    """Securities, typed with spaces or commas between them, or sent as a JSON list."""

    is_list = True

    def to_python(self, value: Any) -> Any:
        words = value if isinstance(value, list) else (value or "").replace(",", " ").split()
        symbols = list(dict.fromkeys(word.upper() for word in words))
        if len(symbols) > MAX_SYMBOLS or not all(symbol.isprintable() for symbol in symbols):
            raise forms.ValidationError(f"Give at most {MAX_SYMBOLS} symbols, in plain text.")
        found = Security.objects.in_bulk(symbols)
        if unknown := [symbol for symbol in symbols if symbol not in found]:
            raise forms.ValidationError(f"No security has the symbol {', '.join(unknown)}.")
        return [found[symbol] for symbol in symbols]


class SymbolField(SymbolsField):
    is_list = False

    def to_python(self, value: Any) -> Any:
        text = (value or "").strip()
        return super().to_python([text])[0] if text else None

from typing import Any

from django import forms

from chxoffice.core import clock
from chxoffice.core.models import Closure
from chxoffice.rulebook import versions
from chxoffice.ui.forms import DateInput, Form, TimeInput, WholeNumber, model_fields
from matching.engine import wire
from matching.engine.rules.halts import Hold
from matching.securities import halts
from matching.securities.lookup import stored
from matching.securities.models import ListingMarket, Security

MAX_SYMBOLS = 500
SETTINGS = (
    *("name", "listing_market", "traded_on_nyse", "traded_on_amex"),
    *("round_lot", "price_test", "nasd_participants"),
)


def in_place_of_tick_test(has_open_book: bool) -> str:
    """What today's rulebook puts there, if anything."""
    test = versions.parameters(clock.today())["short_sale_test"]
    if test == "rule_201" and has_open_book:
        return "Rule 201's restriction"
    return "None, in any security" if test == "none" else ""


class ModelChoice(Form):
    """Only two are chosen here: a specialist is assigned, and a series is listed in its class."""

    model = forms.ChoiceField(
        choices=Security.Model.choices[:2], required=False, help_text="A change empties the book."
    )

    def values_now(self) -> dict[str, Any]:
        return super().values_now() | {"model": self.subject.model}

    def prepare(self) -> None:
        own = [self.subject.listing_market] if self.subject else []
        markets = {code: ListingMarket.label_of(code) for code in (*ListingMarket.values, *own)}
        self.fields["listing_market"] = forms.ChoiceField(choices={"": "---------"} | markets)
        self.initial["model"] = self.subject.model if self.subject else Security.Model.EBOOK
        if self.subject and not self.subject.has_open_book:
            del self.fields["model"]
        if instead := in_place_of_tick_test("model" in self.fields):
            self.fields["price_test"].help_text = f"In place of the tick test now: {instead}."

    def clean_model(self) -> str:
        return str(self.cleaned_data["model"] or self.initial["model"])


class NewSecurityForm(ModelChoice, model_fields(Security, "symbol", *SETTINGS)):  # type: ignore[misc]
    pass


class SecurityForm(ModelChoice, model_fields(Security, *SETTINGS)):  # type: ignore[misc]
    pass


MaxForm = model_fields(
    Security, "auto_execution", "auto_acceptance", "limit_auto_execution", "odd_lot_dealer"
)
ClosureForm = model_fields(
    Closure, "date", "early_close", "reason", date=DateInput, early_close=TimeInput
)


class ResumeForm(Form):
    hold = forms.ChoiceField(
        label="The halt to end",
        required=False,
        widget=forms.RadioSelect,
        error_messages={"invalid_choice": "That halt has already ended."},
    )

    def prepare(self) -> None:
        """A choice names all of its halt, so that an old tab cannot end a later one."""
        self.holds = {wire.encode(hold).decode(): hold for hold in halts.own(self.subject)}
        field: Any = self.fields["hold"]
        field.choices = [(key, halts.describe(hold)) for key, hold in self.holds.items()]
        field.initial = next(iter(self.holds)) if len(self.holds) == 1 else None
        field.widget.attrs["required"] = True

    def clean_hold(self) -> Hold | None:
        return self.holds.get(self.cleaned_data["hold"])


class AnnouncedForm(Form):
    reason = forms.CharField(max_length=200, help_text="It is published: every member is sent it.")


class MarketHaltForm(Form):
    fall = WholeNumber(label="Fall of the index, in whole percent", min_value=1, max_value=100)


class SymbolsField(forms.CharField):
    """Securities, typed with spaces or commas between them, or sent as a JSON list."""

    is_list = True

    def to_python(self, value: Any) -> Any:
        words = value if isinstance(value, list) else (value or "").replace(",", " ").split()
        symbols = list(dict.fromkeys(stored(word) for word in words))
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


class SwitchForm(Form):
    symbol = SymbolField()
    on = forms.BooleanField(label="SuperMAX on", required=False)

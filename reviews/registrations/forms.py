from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from chxoffice.ui.forms import Form, text_field
from matching.securities.forms import SymbolsField
from reviews.committees.procedure import VoteForm


class ApplicationForm(Form):
    symbols = SymbolsField(label="Securities", help_text="Symbols, with spaces between them.")
    financial_resources = text_field()
    technical_resources = text_field()
    trading_experience = text_field()
    personnel = text_field()
    disciplinary_history = text_field(required=False, help_text="Here and at other markets.")


class ApplicationVoteForm(VoteForm):
    symbols = SymbolsField(
        label="Securities to approve",
        required=False,
        help_text="To approve only some, name those, and give reasons for refusing the rest.",
    )
    field_order = ["vote", "symbols"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.carried["ticks"] = "1"  # a browser sends nothing at all for boxes that are clear

    def prepare(self) -> None:
        super().prepare()
        self.at_issue = self.subject.at_issue
        if self.on_page and len(self.at_issue) < 2:
            del self.fields["symbols"]
        elif self.on_page:
            field = self.fields["symbols"]
            field.widget = forms.CheckboxSelectMultiple(choices=[(s, s) for s in self.at_issue])
            field.initial = self.at_issue
            field.help_text = "Clear any that you would refuse, and give your reasons below."

    def clean_symbols(self) -> list[str] | None:
        """None: the vote is on all of them."""
        symbols = [security.pk for security in self.cleaned_data["symbols"]]
        if not self.on_page:
            return symbols if "symbols" in self.data else None
        if self.cleaned_data.get("vote") == "approve":
            return symbols if symbols or "ticks" in self.data else None
        if symbols and set(symbols) != set(self.at_issue):
            raise ValidationError("To approve only the ticked securities, choose Approve.")
        return None

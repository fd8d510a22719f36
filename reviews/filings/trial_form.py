"""Asking for a what-if."""

from typing import Any

from django import forms

from chxoffice.core import clock
from chxoffice.rulebook import filed, versions
from reviews.filings import cells, proposals, replays
from reviews.filings.editor import ParameterForm


class ValuesField(forms.Field):
    """Only the API sends this: a page has typed fields."""

    json_types = ("values",)
    widget = forms.HiddenInput

    def to_python(self, value: Any) -> Any:
        return value if isinstance(value, list) else []


def parameters() -> list[tuple[str, str]]:
    names = (name for name in filed.owners() if name in proposals.TYPES)
    return [("", "None"), *((n, f"{filed.owners()[n]}: {filed.about(n).label}") for n in names)]


class TrialForm(ParameterForm):
    """With `?parameter=`, its page has fields for the values to compare."""

    days = forms.MultipleChoiceField(
        choices=lambda: [(str(day), f"{day:%A %Y-%m-%d}") for day in replays.past_days()[:250]],
        widget=forms.CheckboxSelectMultiple,
        required=False,
        help_text=f"Up to {replays.MOST_DAYS}. A period is tried on past cases, with no day.",
    )
    parameter = forms.ChoiceField(choices=parameters, required=False)
    values = ValuesField(required=False, help_text=f"Up to {replays.MOST_VALUES} of its values.")

    layout, beside = "filings/trial_form.html", "filings/trial_proposal.html"

    def prepare(self) -> None:
        changes = proposals.all_changes(self.subject)
        self.proposed = [filed.in_words(*item) for item in changes.items()]
        name = self.data.get("parameter") if self.is_bound else self.initial.get("parameter")
        self.typed: list[cells.Cells] = []
        if self.on_page and name in proposals.TYPES:
            self.varied = filed.about(name)
            numbers = range(1, replays.MOST_VALUES + 1)
            self.typed = [self.add_cells(name, f"value-{n}", f"Value {n}") for n in numbers]
            first = changes.get(name, versions.parameters(clock.today())[name])
            self.initial = self.typed[0].spread(first) | dict(self.initial)

    def clean(self) -> dict[str, Any]:
        cleaned = self.cleaned_data
        if self.typed:
            given = [typed for typed in self.typed if not typed.is_blank(cleaned)]
            cleaned["values"] = [self.value_of(cleaned["parameter"], typed) for typed in given]
        return {name: value for name, value in cleaned.items() if name in self.base_fields}

from typing import Any

from django import forms

from chxoffice.core import clock
from chxoffice.rulebook import model_filings, versions
from chxoffice.ui.forms import Form, date_field, model_fields, text_field
from matching.engine import parameters, wire
from reviews.filings import steps
from reviews.filings.models import Filing


class ChangesField(forms.Field):
    """Parameters by name, or as lines of `name = value`. Pages have the editor instead."""

    json_types = ("object",)
    widget = forms.HiddenInput

    def to_python(self, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        try:
            return (
                parameters.read_pairs(line for line in value.splitlines() if line.strip()) or None
            )
        except wire.Malformed as error:
            raise forms.ValidationError(f"{error}.") from None


class TextsField(forms.Field):
    """Rule texts by citation. Only the API sends this: the pages go a rule at a time."""

    json_types = ("object",)
    widget = forms.HiddenInput

    def to_python(self, value: Any) -> Any:
        return value if isinstance(value, dict) else None


class RepealsField(forms.Field):
    """Citations to repeal. Likewise, only the API sends this."""

    json_types = ("array",)
    widget = forms.HiddenInput

    def to_python(self, value: Any) -> Any:
        return value if isinstance(value, list) else None


class AddsField(RepealsField):
    """Rules to add, each with `citation`, `title`, `text` and `article`."""

    json_types = ("objects",)


def changes_field(label: str) -> ChangesField:
    return ChangesField(label=label, required=False)


FilingFields: Any = model_fields(
    Filing, "number", "description", "path", "purpose", "basis", "burden", "based_on"
)


class RevisionForm(FilingFields):
    pilot_expires = date_field("Last day of the pilot", required=False)
    changes = changes_field("Parameter changes")

    def values_now(self) -> dict[str, Any]:
        return dict(super().values_now()) | {"pilot_expires": self.subject.pilot_expires}

    def prepare(self) -> None:
        if self.on_page and not self.data.get("changes"):  # a page leaves them as they are
            del self.fields["changes"]


class DraftForm(RevisionForm):
    texts = TextsField(required=False)
    adds = AddsField(required=False)
    repeals = RepealsField(required=False)


class CopyForm(model_fields(Filing, "number", "path")):  # type: ignore[misc]
    model = forms.ChoiceField(
        label="Model filing",
        choices=lambda: [(name, each.description) for name, each in model_filings.every().items()],
    )
    field_order = ["model"]


class StepForm(Form):
    step = forms.ChoiceField(choices=[(name, name.replace("_", " ")) for name in steps.MOVES])
    date = date_field(initial=clock.today)
    note = text_field(required=False)
    abbreviated = forms.BooleanField(
        label="Published with a shorter comment period", required=False
    )
    accelerated = forms.BooleanField(label="Approved on an accelerated basis", required=False)
    good_cause = text_field("The good cause stated for that", required=False)
    until = date_field("Extended until", required=False)
    consent = forms.BooleanField(label="The Exchange consents to the extension", required=False)
    changes = changes_field("Amended: all of its parameter changes")
    texts = TextsField(required=False)
    adds = AddsField(required=False)
    repeals = RepealsField(required=False)

    def prepare(self) -> None:
        """A page offers only the steps that can come next, and the fields that those need."""
        for name in ("changes", "texts", "adds", "repeals"):
            if self.on_page and not self.data.get(name):  # a fault in one is then the form's own
                del self.fields[name]
        if self.is_bound:
            return
        field: Any = self.fields["step"]
        possible = [
            name for name, move in steps.MOVES.items() if self.subject.status in move.before
        ]
        field.choices = [choice for choice in field.choices if choice[0] in possible]
        for name, needed_by in NEEDS.items():
            if not set(needed_by) & set(possible):
                del self.fields[name]


NEEDS = {
    "abbreviated": ["published"],
    "accelerated": ["approved"],
    "good_cause": ["approved"],
    "until": ["extended", "pilot_extended"],
    "consent": ["extended"],
}


class AddedRuleForm(Form):
    citation = forms.CharField(max_length=32, help_text="Such as XXA 9.")
    title = forms.CharField(max_length=200)
    article = forms.CharField(
        max_length=200,
        required=False,
        help_text="Empty: that of the citation's first word. Give a title to begin a new article.",
    )
    text = text_field()


class RepealForm(Form):
    citation = forms.CharField(label="Rule", max_length=200)

    def prepare(self) -> None:
        """A page lists only what can go. Anything else is refused with its reason."""
        book = versions.rulebook(clock.today()).values()
        open_to = [rule for rule in book if not (rule.is_essential or rule.reserved)]
        whole = {rule.article for rule in open_to} - {r.article for r in book if r.is_essential}
        choices = [(rule.citation, f"{rule.citation}: {rule.title}") for rule in open_to]
        articles = [(title, f"All of {title}") for title in sorted(whole)]
        if self.on_page:
            self.fields["citation"].widget = forms.Select(choices=[("", "—"), *choices, *articles])


class DroppedRuleForm(Form):
    citation = forms.ChoiceField(label="Rule")

    def prepare(self) -> None:
        field: Any = self.fields["citation"]
        field.choices = [(citation, citation) for citation in self.subject.citations]


class LetterForm(Form):
    commenter = forms.CharField(max_length=200)
    date = date_field(initial=clock.today)
    position = forms.ChoiceField(choices=[(p, p) for p in ("supports", "opposes", "neither")])
    summary = text_field()


class UntilForm(Form):
    until = date_field("Its last day")

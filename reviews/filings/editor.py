"""Counsel's editor: one rule's text and parameters, with the redline of what is typed."""

from collections.abc import Iterator
from copy import copy
from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from chxoffice.core import clock
from chxoffice.core.citations import ARTICLE
from chxoffice.rulebook import versions
from chxoffice.rulebook.filed import Rule
from chxoffice.rulebook.redline import Redline
from chxoffice.ui.forms import Form, date_field, text_field
from reviews.filings import cells, proposals


class ParameterForm(Form):
    """A form with typed fields for some parameters, which its own template lays out."""

    def add_cells(self, parameter: str, name: str, label: str = "") -> cells.Cells:
        made = cells.of(parameter, name, label)
        self.fields |= made.fields()
        return made

    def value_of(self, parameter: str, typed: cells.Cells) -> Any:
        """None if it is at fault, which the form then says."""
        if self.errors.keys() & (names := list(typed.fields())):
            return None
        try:
            return proposals.checked({parameter: typed.gather(self.cleaned_data)})[parameter]
        except cells.Incomplete as gap:
            self.add_error(gap.field, gap.problem)
        except ValidationError as error:
            self.add_error(names[0], error.messages[0].removeprefix(f"{parameter}: "))
        return None


class RuleForm(ParameterForm):
    """Over REST it takes only the text. A page has it open on one rule, with `?citation=`."""

    citation = forms.ChoiceField(label="Rule", choices=[])
    text = text_field("Its whole new text")

    layout, beside = "filings/editor.html", "filings/editor_redline.html"

    def values_now(self) -> dict[str, Any]:
        self.rules = {c: r for c, r in proposals.before(self.subject).items() if c[:4] != "Act "}
        self.rule = self.rules.get(self.data.get("citation") or self.initial.get("citation", ""))
        self.typed: dict[str, cells.Cells] = {}
        if not (self.rule and self.on_page):
            return {}
        self.proposed = self._amended(self.subject.wording, self.subject.changes)
        present = {"text": self.proposed.text}
        for name, value in self.proposed.parameters.items():
            if not self.is_bound or any(key.startswith(f"set-{name}") for key in self.data):
                self.typed[name] = self.add_cells(name, f"set-{name}")
                present |= self.typed[name].spread(value)
        return present

    def prepare(self) -> None:
        field: Any = self.fields["citation"]
        field.choices = [
            (c, f"{c}: {r.text if c.startswith(ARTICLE) else r.title}")
            for c, r in self.rules.items()
        ]
        if self.rule and self.rule.citation.startswith(ARTICLE):
            self.fields["text"] = forms.CharField(label="The article's title", max_length=200)
        if self.on_page and self.subject.filed_on:
            self.fields["date"] = date_field(
                "Date of this amendment", initial=clock.today, required=False
            )
        self.changes: dict[str, Any] = {}
        self.chooser = "" if self.rule or self.is_bound else "filings/editor_chooser.html"

    def clean(self) -> dict[str, Any]:
        """Only what was changed here is passed on, so a switch left alone follows the text."""
        for name, typed in self.typed.items():
            value = self.value_of(name, typed)
            was = proposals.checked({name: self.proposed.parameters[name]})[name]
            if value is not None and value != was:
                self.changes[name] = value
        own = {name: v for name, v in self.cleaned_data.items() if not name.startswith("set-")}
        if "text" in own:
            own["text"] = own["text"].replace("\r\n", "\n")
        return own | {"changes": self.changes}

    def ready(self) -> bool:
        return "preview" not in self.data

    def _amended(self, texts: dict[str, str], changes: dict[str, Any]) -> Rule:
        assert self.rule
        return versions.amended(self.rule, texts, changes, self.subject.number)

    @property
    def redline(self) -> Redline | None:
        if not self.rule:
            return None
        filing = self.subject
        if self.is_bound and "text" in getattr(self, "cleaned_data", {}):
            text = self.cleaned_data["text"]
            filing = copy(filing)
            vars(filing).update(proposals.edited(filing, self.rule.citation, text, self.changes))
        return Redline(self.rule, self._amended(filing.wording, filing.changes))

    @property
    def problems(self) -> Iterator[str]:
        for name, errors in self.errors.items():
            if name in self.fields:
                yield f"{self.fields[name].label}: {errors[0]}"

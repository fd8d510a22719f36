"""Counsel's editor: one rule's text and parameters, with the redline of what is typed."""

from collections.abc import Iterator
from copy import copy
from datetime import date
from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from chxoffice.core import clock
from chxoffice.core.citations import ARTICLE
from chxoffice.rulebook import filed, repeal, versions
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
        present = {"text": self.proposed.text or self.proposed.filed_text}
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
        self.kept: list[str] = []
        lasting, present = versions.parameters(date.max), self.rule.parameters if self.rule else {}
        own = self.subject.changes
        self.passing = [n for n in self.typed if n not in own and lasting[n] != present[n]]
        if self.passing:
            later = "; ".join(filed.in_words(name, lasting[name]) for name in self.passing)
            self.fields["keep"] = forms.BooleanField(
                label="Keep the values shown here",
                help_text=f"A pilot's end or another filing is to change them. {later}.",
                required=False,
            )
        self.chooser = "" if self.rule or self.is_bound else "filings/editor_chooser.html"

    def clean(self) -> dict[str, Any]:
        """Only what was changed here is passed on, so switches left alone follow the text."""
        own = {name: v for name, v in self.cleaned_data.items() if not name.startswith("set-")}
        self.kept = self.passing if own.pop("keep", False) else []
        values = {name: self.value_of(name, typed) for name, typed in self.typed.items()}
        values = {name: value for name, value in values.items() if value is not None}
        was = proposals.checked({name: self.proposed.parameters[name] for name in values})
        changed = {name for name in values if values[name] != was[name]}
        switches = self.rule.switches if self.rule else ()
        changed |= {*switches} if changed.intersection(switches) else set()
        self.changes = {name: values[name] for name in values if name in {*changed, *self.kept}}
        if "text" in own:
            text = own["text"] = own["text"].replace("\r\n", "\n")
            is_new = self.typed and text.split() != self.proposed.text.split()
            if (
                is_new
                and changed >= {*switches}
                and self._is_off()
                and not repeal.is_reserved(text)
            ):
                self.add_error(
                    "text", "A rule that is switched off has no text. Change one of the two."
                )
        return own | {"changes": self.changes, "kept": self.kept}

    def _is_off(self) -> bool:
        return repeal.is_off(self.proposed, self.proposed.parameters | self.changes)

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
            vars(filing).update(
                proposals.edited(filing, self.rule.citation, text, self.changes, self.kept)
            )
        return Redline(self.rule, self._amended(filing.wording, filing.changes))

    @property
    def problems(self) -> Iterator[str]:
        for name, errors in self.errors.items():
            if name in self.fields:
                yield f"{self.fields[name].label}: {errors[0]}"

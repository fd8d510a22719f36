from django import forms

from chxoffice.core import clock
from chxoffice.rulebook import versions
from chxoffice.ui.forms import Form, text_field


def citations() -> list[tuple[str, str]]:
    book = versions.rulebook(clock.today())
    return [(citation, f"{citation}: {rule.title}") for citation, rule in book.items()]


class RuleTextForm(Form):
    """With `?citation=`, it starts from that rule's present text."""

    citation = forms.ChoiceField(label="Rule", choices=citations)
    text = text_field("Its whole new text")

    def prepare(self) -> None:
        if rule := versions.rulebook(clock.today()).get(self.initial.get("citation", "")):
            self.fields["text"].initial = rule.text
            self.stage = " ".join(f"Rule {rule.citation} reads “{rule.text}”".split())

from django import forms

from chxoffice.core import clock
from chxoffice.rulebook import versions
from chxoffice.ui.forms import Form, text_field


def citations() -> list[tuple[str, str]]:
    book = versions.rulebook(clock.today())
    return [(citation, f"{citation}: {rule.title}") for citation, rule in book.items()]


class RuleTextForm(Form):
    """With `?citation=`, it starts from that rule's present text, or a filing's draft of it."""

    citation = forms.ChoiceField(label="Rule", choices=citations)
    text = text_field("Its whole new text")

    def prepare(self) -> None:
        if rule := versions.rulebook(clock.today()).get(
            citation := self.initial.get("citation", "")
        ):
            text = self.fields["text"].initial = getattr(self.subject, "texts", {}).get(
                citation, rule.text
            )
            self.stage = " ".join(f"{self.stage} Rule {citation} reads “{text}”".split())

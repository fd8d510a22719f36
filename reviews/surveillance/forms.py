from datetime import timedelta
from typing import Any

from django import forms

from chxoffice.core import clock, closures
from chxoffice.rulebook import filed, versions
from chxoffice.ui.forms import Form, WholeNumber, date_field, text_field
from matching.analysis.surveillance import thresholds
from reviews.cases.periods import Periods


class AskForm(Form):
    questions = text_field(help_text="The member reads this, and gets a file of the orders.")
    due_on = date_field("Answer by", required=False)

    def prepare(self) -> None:
        alert, today = self.subject, clock.today()
        if not alert.inquiries.filter(closed_at=None).exists():
            self.fields["questions"].initial = (
                f"Please explain your orders in {alert.security_id} on {alert.day}, which are "
                "attached: who entered them, for whose account, and to what end."
            )
        usual = closures.calendar().add_trading_days(today, Periods.on(today).inquiry_days)
        self.fields["due_on"].help_text = f"Left empty, it is the end of {usual}."


class ExplanationForm(Form):
    answer = text_field(help_text="To send files with it, add them as papers.")


class ScanForm(Form):
    day = date_field(initial=clock.today, help_text="Today is read as far as it has gone.")


class TrialForm(Form):
    threshold = forms.ChoiceField()
    value = WholeNumber(label="Value to try", min_value=0)
    first_day = date_field(initial=lambda: clock.today() - timedelta(days=7))
    last_day = date_field(initial=clock.today)

    def prepare(self) -> None:
        values, groups = versions.parameters(clock.today()), dict[str, Any]()
        for name in thresholds.TYPES:
            rule = filed.rules()[filed.owners()[name]]
            choice = name, filed.in_words(name, values[name])
            groups.setdefault(f"{rule.citation}: {rule.title}", []).append(choice)
        field: Any = self.fields["threshold"]
        field.choices = [("", "Choose one"), *groups.items()]

from django import forms

from chxoffice.ui.forms import Form, ReasonsForm, choice, text_field
from reviews.cases import papers


class PaperForm(Form):
    file = forms.FileField(
        help_text=f"{', '.join(papers.TYPES)}; at most {papers.MAX_BYTES // 2**20} MiB."
    )
    description = forms.CharField(max_length=200, required=False)
    shared = forms.BooleanField(label="Show it to the parties", required=False)

    def prepare(self) -> None:
        if self.actor.member_id:
            del self.fields["shared"]


class HearingForm(Form):
    record = text_field("Who was heard, and what they said")


class ApprovalForm(ReasonsForm):
    outcome = choice("approve", "disapprove")
    field_order = ["outcome"]

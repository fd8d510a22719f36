from typing import Any

from django import forms
from django.core.exceptions import PermissionDenied

from chxoffice.members.models import User
from chxoffice.ui.forms import Form, ReasonsForm, choice, text_field
from reviews.cases import handling, papers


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


class OwnerForm(Form):
    owner = forms.ModelChoiceField(
        User.objects.none(),
        to_field_name="username",
        error_messages={"invalid_choice": "Name someone who may see this case, and is in no firm."},
    )

    def values_now(self) -> dict[str, Any]:
        return {"owner": self.subject.owner and self.subject.owner.username}

    def prepare(self) -> None:
        if not self.subject.is_handled_by(self.actor):
            raise PermissionDenied(handling.OUTSIDER)
        field: Any = self.fields["owner"]
        field.queryset = User.objects.filter(
            pk__in=[u.pk for u in handling.candidates(self.subject)]
        )


class NoteForm(Form):
    text = text_field("Note")

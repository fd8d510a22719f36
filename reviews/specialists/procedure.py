from typing import Any

from django import forms

from chxoffice.core.roles import FIRM, Role
from chxoffice.ui.forms import Form, ReasonsForm
from chxoffice.ui.operations import operation
from matching.securities.forms import SymbolField
from matching.securities.models import Security
from reviews.cases.case_file import CaseFile
from reviews.cases.forms import ApprovalForm
from reviews.cases.procedure import Facts, Procedure, register
from reviews.specialists import services
from reviews.specialists.models import Removal, Schedule


class RowsField(forms.Field):
    """A JSON list of `up_to` and `amount`, or a line for each with the size and then the amount."""

    json_types = ("objects",)
    widget = forms.Textarea

    def to_python(self, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        lines = [line.replace("$", "").split() for line in value.splitlines() if line.strip()]
        if not all(len(line) == 2 and line[0].isdecimal() and len(line[0]) < 12 for line in lines):
            raise forms.ValidationError("Write each line like this: 500 0.02")
        return [{"up_to": int(size), "amount": amount} for size, amount in lines]


class ScheduleForm(Form):
    symbol = SymbolField()
    rows = RowsField(required=False, help_text="Largest size, then improvement: 500 0.02")


class RemovalForm(ReasonsForm):
    symbol = SymbolField(required=False, help_text="Leave it empty for every security.")


def is_pending(user: Any, case: Any) -> bool:
    return bool(case.status == "pending")


@register
class Schedules(Procedure):
    section = "Specialists, options"
    model = Schedule
    route = "improvement-schedules"

    def facts(self, case_file: CaseFile) -> Facts:
        case = case_file.case
        proposed, now = services.describe(case.rows), services.describe(case.security.improvement)
        return [("Proposed", proposed), ("In force", now)]

    @operation(
        "Propose an improvement schedule",
        ScheduleForm,
        roles=FIRM,
        on_list=True,
        when=lambda user, _: Security.objects.filter(specialist=user.member_id).exists(),
        why="Your firm is not a specialist.",
    )
    def create(self, request: Any, **fields: Any) -> Schedule:
        """It applies once the Exchange approves it, to every firm alike."""
        return services.propose_schedule(request.user, **fields)

    @operation(
        "Decide",
        ApprovalForm,
        roles=services.APPROVERS,
        when=is_pending,
        why="It has been decided.",
    )
    def decision(self, request: Any, case: Schedule, **fields: Any) -> None:
        services.decide_schedule(request.user, case, **fields)


@register
class Removals(Procedure):
    section = "Specialists, options"
    model = Removal
    route = "supermax-removals"

    def facts(self, case_file: CaseFile) -> Facts:
        return [("Proposed by", case_file.case.proposer)]

    @operation("Propose a removal", RemovalForm, roles=[Role.COMMITTEE], on_list=True)
    def create(self, request: Any, **fields: Any) -> Removal:
        """It takes effect when a second member of the Committee on Floor Procedure approves."""
        return services.propose_removal(request.user, **fields)

    @operation(
        "Answer", ApprovalForm, roles=[Role.COMMITTEE], when=is_pending, why="It has been decided."
    )
    def decision(self, request: Any, case: Removal, **fields: Any) -> None:
        services.answer_removal(request.user, case, **fields)

from typing import Any

from rest_framework import serializers

from chxoffice.core.roles import FIRM
from chxoffice.ui.operations import operation
from reviews.cases.case_file import CaseFile
from reviews.cases.procedure import Facts, Procedure, register
from reviews.cases.serializers import Due
from reviews.surveillance import inquiries
from reviews.surveillance.forms import ExplanationForm
from reviews.surveillance.models import Inquiry


@register
class Inquiries(Procedure):
    section = "Conduct"
    model = Inquiry
    route = "inquiries"

    class Fields(Procedure.Fields):
        symbol = serializers.CharField(source="case.alert.security_id")
        date = serializers.DateField(source="case.alert.day")
        answer_due = Due(inquiries.KIND)

    def facts(self, case_file: CaseFile) -> Facts:
        alert = case_file.case.alert
        return [("Day in question", alert.day), *([("Alert", alert)] if case_file.inside else [])]

    @operation(
        "Explain",
        ExplanationForm,
        roles=FIRM,
        when=lambda user, case: case.status in ("asked", "unanswered"),
        why="No question is waiting for your firm.",
    )
    def answer(self, request: Any, case: Inquiry, **fields: Any) -> None:
        """Your answer cannot be changed once it is sent."""
        inquiries.explain(request.user, case, **fields)

from typing import Any

from rest_framework import serializers

from chxoffice.core.roles import FIRM
from chxoffice.ui.forms import Form, ReasonsForm, text_field
from chxoffice.ui.operations import operation
from matching.securities.forms import SymbolsField
from reviews.cases import deadlines
from reviews.cases.case_file import CaseFile
from reviews.cases.models import Case
from reviews.cases.procedure import Facts, register
from reviews.cases.serializers import Due
from reviews.committees.procedure import CommitteeProcedure
from reviews.registrations import services
from reviews.registrations.models import FACTORS, Application, QuotingDay


class ApplicationForm(Form):
    symbols = SymbolsField(label="Securities", help_text="Symbols, with spaces between them.")
    financial_resources = text_field()
    technical_resources = text_field()
    trading_experience = text_field()
    personnel = text_field()
    disciplinary_history = text_field(required=False, help_text="Here and at other markets.")


@register
class Applications(CommitteeProcedure):
    section = "Market makers"
    model = Application
    route = "market-maker-applications"
    panels = "registrations/application_panels.html"

    class Fields(CommitteeProcedure.Fields):
        member = serializers.CharField(source="case.member_id")
        symbols = serializers.ListField(source="case.symbols", child=serializers.CharField())
        financial_resources = serializers.CharField(source="case.financial_resources")
        technical_resources = serializers.CharField(source="case.technical_resources")
        trading_experience = serializers.CharField(source="case.trading_experience")
        personnel = serializers.CharField(source="case.personnel")
        disciplinary_history = serializers.CharField(source="case.disciplinary_history")
        review_due = Due("review")

    def facts(self, case_file: CaseFile) -> Facts:
        member = case_file.case.member
        return [
            ("Applicant", f"{member.name} ({member})"),
            ("Securities", ", ".join(case_file.case.symbols)),
        ]

    def panel_context(self, case_file: CaseFile) -> dict[str, Any]:
        case = case_file.case
        record = Case.objects.filter(parties=case.member, kind__in=["fine", "proceeding"])
        return {
            "factors": [(name, getattr(case, name)) for name in FACTORS],
            "record": record.order_by("-pk")[:20],
            "breaches": QuotingDay.breaches().filter(registration__member=case.member).count(),
        }

    @operation("Apply to make markets", ApplicationForm, roles=FIRM, on_list=True)
    def create(self, request: Any, **fields: Any) -> Application:
        """The Committee on Floor Procedure weighs these factors, and answers in writing."""
        return services.apply(request.user, **fields)

    @operation(
        "Ask for review",
        ReasonsForm,
        roles=FIRM,
        when=lambda user, case: deadlines.is_running(case, "review"),
        why="Only in the days after a first disapproval.",
    )
    def review(self, request: Any, case: Application, reasons: str) -> None:
        """The Executive Committee looks at the disapproval again."""
        services.request_review(request.user, case, reasons=reasons)

    @operation(
        "Withdraw",
        roles=FIRM,
        when=lambda user, case: case.status in ("pending", "under_review"),
        why="It is no longer before a committee.",
    )
    def withdraw(self, request: Any, case: Application) -> None:
        """You can apply again later."""
        services.withdraw_application(request.user, case)

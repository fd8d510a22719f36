from typing import Any

from rest_framework import serializers

from chxoffice.core.roles import FIRM, Role
from chxoffice.ui.forms import ReasonsForm
from chxoffice.ui.operations import operation
from reviews.cases import deadlines
from reviews.cases.case_file import CaseFile
from reviews.cases.procedure import Facts, register
from reviews.cases.serializers import Due
from reviews.committees.procedure import CommitteeProcedure, is_awaited, why_no_vote
from reviews.registrations import assessment, services
from reviews.registrations.forms import ApplicationForm, ApplicationVoteForm
from reviews.registrations.models import Application


def why_not_apply(user: Any, _: None = None) -> str:
    barred = services.bar(user.member)
    return f"{barred.detail} (Rule {barred.rule})" if barred else ""


@register
class Applications(CommitteeProcedure):
    section = "Market makers"
    model = Application
    route = "market-maker-applications"
    rests_on = "XXA 6(a)"
    panels = "registrations/application_panels.html"

    class Fields(CommitteeProcedure.Fields):
        member = serializers.CharField(source="case.member_id")
        symbols = serializers.ListField(source="case.symbols", child=serializers.CharField())
        approved_symbols = serializers.ListField(
            source="case.approved_symbols", child=serializers.CharField()
        )
        refused_symbols = serializers.ListField(
            source="case.refused_symbols", child=serializers.CharField()
        )
        financial_resources = serializers.CharField(source="case.financial_resources")
        technical_resources = serializers.CharField(source="case.technical_resources")
        trading_experience = serializers.CharField(source="case.trading_experience")
        personnel = serializers.CharField(source="case.personnel")
        disciplinary_history = serializers.CharField(source="case.disciplinary_history")
        review_due = Due("review")

    def facts(self, case_file: CaseFile) -> Facts:
        member = case_file.case.member
        return [("Applicant", f"{member.name} ({member})")]

    def panel_context(self, case_file: CaseFile) -> dict[str, Any]:
        return {
            "factors": assessment.factors(case_file.case),
            "record": assessment.discipline(case_file),
            "wanted": assessment.securities(case_file),
        }

    @operation(
        "Vote", ApplicationVoteForm, roles=[Role.COMMITTEE], when=is_awaited, why=why_no_vote
    )
    def votes(self, request: Any, case: Application, **fields: Any) -> None:
        """Each security has its own count. A vote cannot be changed."""
        services.vote(request.user, case, **fields)

    @operation(
        "Apply to make markets",
        ApplicationForm,
        roles=FIRM,
        on_list=True,
        when=lambda user, _: not why_not_apply(user),
        why=why_not_apply,
    )
    def create(self, request: Any, **fields: Any) -> Application:
        """The Committee on Floor Procedure weighs these factors, and answers in writing."""
        return services.apply(request.user, **fields)

    @operation(
        "Ask for review",
        ReasonsForm,
        roles=FIRM,
        when=lambda user, case: deadlines.is_running(case, "review"),
        why="Only in the days after a first disapproval, in whole or in part.",
    )
    def review(self, request: Any, case: Application, reasons: str) -> None:
        """The Executive Committee looks again at what was disapproved."""
        services.request_review(request.user, case, reasons=reasons)

    @operation(
        "Withdraw",
        roles=FIRM,
        when=lambda user, case: case.status in ("pending", "under_review"),
        why="It is no longer before a committee.",
    )
    def withdraw(self, request: Any, case: Application) -> None:
        """What has been approved stays so. You can apply again later."""
        services.withdraw_application(request.user, case)

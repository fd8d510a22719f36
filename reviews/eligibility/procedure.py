from typing import Any

from rest_framework import serializers

from chxoffice.core.roles import FIRM
from chxoffice.ui.operations import operation
from reviews.cases.case_file import CaseFile
from reviews.cases.procedure import Facts, register
from reviews.committees.procedure import CommitteeProcedure
from reviews.eligibility import forms, services
from reviews.eligibility.models import EligibilityRequest


@register
class EligibilityRequests(CommitteeProcedure):
    section = "Specialists, options"
    model = EligibilityRequest
    route = "eligibility-requests"

    class Fields(CommitteeProcedure.Fields):
        symbol = serializers.CharField(source="case.security_id")

    def facts(self, case_file: CaseFile) -> Facts:
        security = case_file.case.security
        return [
            ("Name", security.name),
            ("Primary market now", security.primary_market),
            ("Market makers", security.registrations.filter(status="active").count()),
        ]

    @operation("Ask to be a specialist", forms.RequestForm, roles=FIRM, on_list=True)
    def create(self, request: Any, **fields: Any) -> EligibilityRequest:
        """If it is granted, the security leaves the Electronic Book on the next trading day."""
        return services.request_assignment(request.user, **fields)

    @operation(
        "Propose a primary market", forms.DesignationForm, roles=services.SCHEDULERS, on_list=True
    )
    def primary_market(self, request: Any, **fields: Any) -> EligibilityRequest:
        """The Rules Subcommittee decides."""
        return services.propose_primary_market(request.user, **fields)

from typing import Any

from chxoffice.core.roles import FIRM, OFFICE
from chxoffice.ui.forms import ReasonsForm
from chxoffice.ui.operations import operation
from reviews.cases.case_file import CaseFile
from reviews.cases.procedure import Facts, register
from reviews.erroneous import disruptions, forms, ruling_forms, slips
from reviews.erroneous.models import Disruption, Review
from reviews.erroneous.procedure.base import (
    DECIDERS,
    NO_APPEAL,
    TradeProcedure,
    at_stage,
    may_appeal,
    may_correct,
    why_no_correction,
)


@register
class Disruptions(TradeProcedure):
    model = Disruption
    route = "disruptions"
    rests_on = "XXA 7(e)"

    def facts(self, case_file: CaseFile) -> Facts:
        case = case_file.case
        return [("From", case.starts), ("To", case.ends), ("Detected", case.detected_at)]

    @operation("Preview a disruption", forms.PreviewForm, roles=DECIDERS, on_list=True)
    def create(self, request: Any, **fields: Any) -> Disruption:
        """This gathers the trades. Nothing changes, and no member is told, until you decide."""
        return disruptions.preview(request.user, **fields)

    @operation(
        "Decide",
        ruling_forms.FindingForm,
        roles=DECIDERS,
        when=at_stage("previewed"),
        why="It has been decided, or dropped.",
    )
    def decision(self, request: Any, case: Disruption, **fields: Any) -> None:
        """It applies to every trade of the preview, or to none."""
        disruptions.decide(request.user, case, **fields)

    @operation(
        "Correct the decision",
        ruling_forms.FindingCorrectionForm,
        roles=DECIDERS,
        when=may_correct,
        why=why_no_correction,
    )
    def correction(self, request: Any, case: Disruption, **fields: Any) -> None:
        """For a slip, until someone appeals. Every party is told, and may appeal afresh."""
        slips.correct(request.user, case, **fields)

    @operation(
        "Take no action",
        ReasonsForm,
        roles=DECIDERS,
        when=at_stage("previewed"),
        why="It has been decided, or dropped.",
    )
    def drop(self, request: Any, case: Disruption, **fields: Any) -> None:
        disruptions.drop(request.user, case, **fields)

    @operation("Appeal", ReasonsForm, roles=FIRM, when=may_appeal, why=NO_APPEAL)
    def appeals(self, request: Any, case: Disruption, **fields: Any) -> Review:
        """It becomes a review of your own trades, or joins one that the other side has begun."""
        return disruptions.appeal(request.user, case, **fields)

    @operation(
        "Record an appeal",
        forms.ReceivedAppealForm,
        roles=OFFICE,
        when=at_stage("decided"),
        why="There is no decision to appeal.",
    )
    def received_appeals(self, request: Any, case: Disruption, **fields: Any) -> Review:
        """For one that came by fax or letter. It counts from its true time of receipt."""
        return disruptions.record_appeal(request.user, case, **fields)

from typing import Any

from chxoffice.core.roles import FIRM, OFFICE
from chxoffice.ui.forms import ReasonsForm
from chxoffice.ui.operations import operation
from reviews.cases.case_file import CaseFile
from reviews.cases.procedure import Facts, register
from reviews.erroneous import forms, ruling_forms, unwinds
from reviews.erroneous.models import Unwind
from reviews.erroneous.procedure.base import DECIDERS, TradeProcedure, at_stage


@register
class Unwinds(TradeProcedure):
    model = Unwind
    route = "unwinds"
    rests_on = "XXA 5"

    def facts(self, case_file: CaseFile) -> Facts:
        return [("Proposed by", case_file.case.proposer)]

    @operation("Propose an unwind", forms.TradeForm, roles=FIRM, on_list=True)
    def create(self, request: Any, **fields: Any) -> Unwind:
        """It needs the other party's agreement and the Exchange's approval."""
        return unwinds.propose(request.user, **fields)

    @operation(
        "Respond",
        forms.ResponseForm,
        roles=FIRM,
        when=lambda user, case: case.status == "proposed" and user.member_id != case.proposer_id,
        why="Only the other party, while it is proposed.",
    )
    def response(self, request: Any, case: Unwind, **fields: Any) -> None:
        unwinds.respond(request.user, case, **fields)

    @operation(
        "Record a response",
        forms.ReceivedResponseForm,
        roles=OFFICE,
        when=at_stage("proposed"),
        why="No response is awaited.",
    )
    def received_response(self, request: Any, case: Unwind, **fields: Any) -> None:
        """For the other party's answer by telephone, fax or letter."""
        unwinds.record_response(request.user, case, **fields)

    @operation(
        "Decide",
        ruling_forms.UnwindDecisionForm,
        roles=DECIDERS,
        when=at_stage("agreed"),
        why="Only once both parties agree, and until it is decided.",
    )
    def decision(self, request: Any, case: Unwind, **fields: Any) -> None:
        """Approve only a demonstrable error."""
        unwinds.decide(request.user, case, **fields)

    @operation(
        "Refer to arbitration",
        ReasonsForm,
        roles=[*FIRM, *OFFICE],
        when=at_stage(*unwinds.UNRESOLVED),
        why="Only while the parties or the Exchange have not agreed.",
    )
    def arbitration(self, request: Any, case: Unwind, **fields: Any) -> None:
        """This records the referral. The trade stays as it is."""
        unwinds.refer(request.user, case, **fields)

from typing import Any

from rest_framework import serializers

from chxoffice.core.roles import FIRM, OFFICE, Role
from chxoffice.ui.forms import ReasonsForm
from chxoffice.ui.operations import operation
from reviews.cases import deadlines
from reviews.cases.case_file import CaseFile
from reviews.cases.forms import HearingForm, PaperForm
from reviews.cases.procedure import Facts, register
from reviews.cases.serializers import Due
from reviews.committees import ballots
from reviews.committees.procedure import CommitteeProcedure, is_awaited, why_no_vote
from reviews.erroneous import appeals, documents, forms, officers, requests, ruling_forms, slips
from reviews.erroneous.evidence import Evidence
from reviews.erroneous.models import Call, Review
from reviews.erroneous.preview import trade_rows
from reviews.erroneous.procedure.base import (
    NO_APPEAL,
    SHOWN,
    UNDESIGNATED,
    TradeProcedure,
    at_stage,
    may_appeal,
    may_correct,
    why_no_correction,
)


def why_no_paper(user: Any, case: Review) -> str:
    closed = not case.closed_at and documents.refusal(case, user.member_id)
    return closed.detail if closed else "The case is closed."


@register
class Reviews(TradeProcedure, CommitteeProcedure):
    model = Review
    route = "erroneous-reviews"
    rests_on = "XXA 7(b)(1)"

    class Fields(TradeProcedure.Fields):
        requester = serializers.CharField(source="case.requester_id")
        reason = serializers.SerializerMethodField()
        documents_due = Due("documents", own=True)

        def get_reason(self, case_file: CaseFile) -> str:
            """The reasons for an appeal are the appellant's own, like its papers."""
            private = case_file.case.against_id and case_file.member not in (
                None,
                case_file.case.requester_id,
            )
            return "" if private else str(case_file.case.reason)

    def facts(self, case_file: CaseFile) -> Facts:
        review = case_file.case
        facts: Facts = [("Requested by", review.requester), ("Received", review.received_at)]
        if review.against:
            facts.append(("Appeal from", review.against))
        elif case_file.inside and review.rules.erroneous_call:
            calls = Call.objects.filter(trade__in=review.trades.all(), member=review.requester)
            call = calls.order_by("at").first()
            facts.append(("Telephone call", call.at if call else "None on record"))
        return facts

    def panel_context(self, case_file: CaseFile) -> dict[str, Any]:
        if not case_file.inside:
            return super().panel_context(case_file)
        context = trade_rows(case_file.case.trades_of(None), case_file.case.rules, SHOWN)
        trade, back = context["rows"][0][0], case_file.case.get_absolute_url()
        return context | {"evidence": Evidence(trade, case_file.user, back)}

    @operation("Request a trade review", forms.RequestForm, roles=FIRM, on_list=True)
    def create(self, request: Any, **fields: Any) -> Review:
        """The other party is told of this request."""
        return requests.request_review(request.user, **fields)

    @operation("Record a fax or email", forms.ReceivedRequestForm, roles=OFFICE, on_list=True)
    def received(self, request: Any, **fields: Any) -> Review:
        """It counts from its true time of receipt."""
        return requests.record_request(request.user, **fields)

    @operation(
        "Decide",
        ruling_forms.DecisionForm,
        roles=[Role.OFFICER],
        when=lambda user, case: case.status == "pending" and user in officers.designated(),
        why=lambda user, case: UNDESIGNATED if case.status == "pending" else "It is not pending.",
    )
    def decision(self, request: Any, case: Review, **fields: Any) -> None:
        """Aim to put the parties where they would have been. Both get your reasons in writing."""
        requests.decide(request.user, case, **fields)

    @operation(
        "Correct the decision",
        ruling_forms.CorrectionForm,
        roles=[Role.OFFICER],
        when=may_correct,
        why=why_no_correction,
    )
    def correction(self, request: Any, case: Review, **fields: Any) -> None:
        """For a slip, until someone appeals. Both parties are told, and may appeal afresh."""
        slips.correct(request.user, case, **fields)

    @operation("Appeal", ReasonsForm, roles=FIRM, when=may_appeal, why=NO_APPEAL)
    def appeals(self, request: Any, case: Review, **fields: Any) -> None:
        """The decision holds while the appeal runs."""
        appeals.appeal(request.user, case, **fields)

    @operation(
        "Vote",
        ruling_forms.AppealVoteForm,
        roles=[Role.COMMITTEE],
        when=is_awaited,
        why=why_no_vote,
    )
    def votes(self, request: Any, case: Review, **fields: Any) -> None:
        """Votes to modify count together only if their terms agree. A vote cannot be changed."""
        appeals.vote(request.user, case, **fields)

    @operation(
        "Add a paper",
        PaperForm,
        roles=[*FIRM, *OFFICE],
        when=lambda user, case: (
            not case.closed_at and not (user.member_id and documents.refusal(case, user.member_id))
        ),
        why=why_no_paper,
    )
    def documents(self, request: Any, case: Review, **fields: Any) -> None:
        documents.attach(request.user, case, **fields)

    @operation(
        "Nothing further",
        roles=FIRM,
        when=lambda user, case: deadlines.is_running(case, "documents", user.member_id),
        why="Your file is closed already.",
    )
    def nothing_further(self, request: Any, case: Review) -> None:
        """This closes your file. Only a request from staff reopens it."""
        documents.nothing_further(request.user, case)

    @operation(
        "Ask for the other papers",
        roles=FIRM,
        when=lambda user, case: (
            case.status != "refused" and not documents.has_asked(case, user.member_id)
        ),
        why="You have asked already, or the request was refused.",
    )
    def paper_requests(self, request: Any, case: Review) -> None:
        """You get the other side's papers, and on appeal the Exchange's too."""
        documents.ask_for_papers(request.user, case)

    @operation(
        "Allow more time",
        forms.ExtensionForm,
        roles=OFFICE,
        when=at_stage("pending"),
        why="Only until the officer decides.",
    )
    def extensions(self, request: Any, case: Review, **fields: Any) -> None:
        documents.extend(request.user, case, **fields)

    @operation(
        "Ask for more",
        forms.MoreForm,
        roles=OFFICE,
        when=at_stage("pending", "under_appeal", "before_committee"),
        why="Nothing is waiting to be decided.",
    )
    def staff_requests(self, request: Any, case: Review, **fields: Any) -> None:
        """This reopens the party's file."""
        documents.ask_for_more(request.user, case, **fields)

    @operation(
        "Record an appeal",
        forms.ReceivedAppealForm,
        roles=OFFICE,
        when=lambda user, case: 0 < len(case.rulings) <= len(appeals.STAGES),
        why="There is no decision that can be appealed.",
    )
    def received_appeals(self, request: Any, case: Review, **fields: Any) -> None:
        """For one that came by fax or letter. It counts from its true time of receipt."""
        appeals.record_appeal(request.user, case, **fields)

    @operation(
        "Record a hearing",
        HearingForm,
        roles=[Role.SECRETARY],
        when=lambda user, case: ballots.current(case),
        why="No committee has the case.",
    )
    def hearings(self, request: Any, case: Review, **fields: Any) -> None:
        appeals.record_hearing(request.user, case, **fields)

"""The procedures for proceedings and fines."""

from collections.abc import Sequence
from typing import Any

from rest_framework import serializers

from chxoffice.core.models import AuditEntry
from chxoffice.core.roles import FIRM, Role
from chxoffice.rulebook.tags import cite
from chxoffice.ui.forms import ReasonsForm
from chxoffice.ui.operations import operation
from matching.analysis.episode import Scene
from reviews.cases import deadlines
from reviews.cases.case_file import CaseFile
from reviews.cases.forms import HearingForm
from reviews.cases.models import Case
from reviews.cases.procedure import Facts, register
from reviews.cases.serializers import Due
from reviews.committees.procedure import CommitteeProcedure, VoteForm, is_awaited, why_no_vote
from reviews.discipline import charges, exhibits, fines, payments, proceedings, withdrawals
from reviews.discipline.forms import (
    AnswerForm,
    ChargeForm,
    ConductForm,
    EvidenceForm,
    FineForm,
    HearingTimeForm,
    MinorFineForm,
    OfferForm,
    PaymentForm,
    RefundForm,
    ReinstatementForm,
    ReversalForm,
    SanctionForm,
    suspended,
)
from reviews.discipline.models import (
    ENFORCERS,
    PAYMENT,
    Exhibit,
    Fine,
    Hearing,
    Payment,
    Proceeding,
    Suspension,
    in_dollars,
    money,
)
from reviews.surveillance.models import AROUND_AN_INSTANT


def _in_force(case: Proceeding) -> Hearing:
    """A blank one while none is set."""
    return Hearing.last_of(case) if case.hearing_at else Hearing()


class ExhibitSerializer(serializers.ModelSerializer[Exhibit]):
    symbol = serializers.CharField(source="security_id")

    class Meta:
        model = Exhibit
        fields = ["symbol", "order", "trade", "text"]


class PaymentSerializer(serializers.ModelSerializer[Payment]):
    amount = serializers.SerializerMethodField(help_text="In dollars. Below zero if paid back.")

    class Meta:
        model = Payment
        fields = ["id", "received_on", "amount", "reference", "reverses"]

    def get_amount(self, payment: Payment) -> str:
        return str(in_dollars(payment.cents))


class Discipline(CommitteeProcedure):
    """What a proceeding and a minor fine share: their evidence, and the money."""

    section = "Conduct"
    panels = "discipline/panels.html"

    class Fields(CommitteeProcedure.Fields):
        rule = serializers.CharField(source="case.rule")
        dollars = serializers.IntegerField(source="case.dollars")
        exhibits = ExhibitSerializer(source="case.exhibits", many=True)
        payments = PaymentSerializer(source="case.payments", many=True)
        owed = serializers.SerializerMethodField(help_text="In dollars.")
        payment_due = Due(PAYMENT)

        def get_owed(self, case_file: CaseFile) -> str:
            return str(in_dollars(case_file.case.owed))

    def say_done(self, entries: Sequence[AuditEntry]) -> str:
        """Not of the other fines that the act repriced."""
        own = next((entry.subject_id for entry in entries if entry.subject.startswith("Case ")), "")
        return super().say_done([entry for entry in entries if entry.subject_id == own] or entries)

    def panel_context(self, case_file: CaseFile) -> dict[str, Any]:
        case = case_file.case
        shown = case.exhibits.select_related("alert", "order", "trade")
        return {
            "exhibits": [
                (each, [scene.address(case_file.user) for scene in _scenes(each, case)])
                for each in shown
            ],
            "payments": [(each, money(each.cents)) for each in case.payments.all()],
        }

    @operation(
        "Add evidence",
        EvidenceForm,
        roles=exhibits.ADDERS,
        when=lambda user, case: case.status in exhibits.GATHERING,
        why="Only until it goes to a vote.",
    )
    def evidence(self, request: Any, case: Case, **fields: Any) -> None:
        """The member's own alerts, orders and trades. The member is told."""
        exhibits.add(request.user, case, **fields)

    @operation(
        "Withdraw",
        ReasonsForm,
        roles=ENFORCERS,
        when=lambda user, case: not withdrawals.obstacle(case),
        why=lambda user, case: withdrawals.obstacle(case),
    )
    def withdraw(self, request: Any, case: Any, **fields: Any) -> None:
        """For a mistake. The member is sent your reasons, and it counts as no offence."""
        withdrawals.withdraw(request.user, case, **fields)

    @operation(
        "Record a payment",
        PaymentForm,
        roles=[Role.SECRETARY],
        when=lambda user, case: case.owed > 0,
        why="Nothing is owed.",
    )
    def payments(self, request: Any, case: Any, **fields: Any) -> None:
        """The member is sent a receipt."""
        payments.record(request.user, case, **fields)

    @operation(
        "Record a refund",
        RefundForm,
        roles=[Role.SECRETARY],
        when=lambda user, case: case.owed < 0,
        why="No refund is due.",
    )
    def refunds(self, request: Any, case: Any, **fields: Any) -> None:
        """Of all that was overpaid. The member is told."""
        payments.refund(request.user, case, **fields)

    @operation(
        "Reverse a payment",
        ReversalForm,
        roles=[Role.SECRETARY],
        when=lambda user, case: payments.reversible(case).exists(),
        why="No payment stands.",
    )
    def reversals(self, request: Any, case: Any, **fields: Any) -> None:
        """For one that was recorded in error, or has bounced."""
        payments.reverse(request.user, case, **fields)


def _scenes(exhibit: Exhibit, case: Any) -> list[Scene]:
    """The whole of it, and then each episode of an alert that has several."""
    back = case.get_absolute_url()
    if exhibit.alert:
        alert = exhibit.part
        count = len(alert.episodes) if len(alert.episodes) > 1 else 0
        return [alert.scene(number, back) for number in range(count + 1)]
    at = exhibit.record.at if exhibit.trade else exhibit.record.entered_at
    period = at - AROUND_AN_INSTANT, at + AROUND_AN_INSTANT
    return [Scene(exhibit.security_id, *period, case.member.pk, at, back)]


def _conduct(case: Proceeding | Fine) -> Facts:
    return [("Rule", cite(case.rule, case.conduct_on)), ("Day of the conduct", case.conduct_on)]


def _money(case: Proceeding | Fine) -> Facts:
    facts: Facts = [("Amount", f"${case.dollars:,}"), ("Payment", case.payment_standing)]
    return facts if case.dollars else []


@register
class Proceedings(Discipline):
    model = Proceeding
    route = "proceedings"
    rests_on = "XXA 6(d)"

    class Fields(Discipline.Fields):
        registration = serializers.IntegerField(source="case.registration_id", allow_null=True)
        conduct_on = serializers.DateField(source="case.conduct_on", allow_null=True)
        answer_due = Due("answer")
        hearing_at = serializers.DateTimeField(source="case.hearing_at", allow_null=True)
        hearing_place = serializers.SerializerMethodField()
        hearing_attendees = serializers.SerializerMethodField(help_text="One to a line.")

        def get_hearing_place(self, case_file: CaseFile) -> str:
            return _in_force(case_file.case).place

        def get_hearing_attendees(self, case_file: CaseFile) -> str:
            return _in_force(case_file.case).attendees

    def facts(self, case_file: CaseFile) -> Facts:
        case = case_file.case
        about: Facts = (
            [("Registration", case.registration)] if case.registration else _conduct(case)
        )
        facts: Facts = [*about, ("Hearing", case.hearing_at)]
        if case.hearing_at:
            hearing = Hearing.last_of(case)
            facts += [("Place", hearing.place), ("Attendees", hearing.attendees)]
        if term := Suspension.objects.filter(case=case).first():
            facts.append(("Suspension", f"{term.state.capitalize()}: {term}"))
        return facts + _money(case)

    @operation("Bring a charge", ConductForm, roles=ENFORCERS, on_list=True)
    def charge(self, request: Any, **fields: Any) -> Proceeding:
        """Against any member, under any rule. It gets notice and a hearing. You cannot vote."""
        return charges.bring(request.user, **fields)

    @operation("Open a proceeding", ChargeForm, roles=ENFORCERS, on_list=True)
    def create(self, request: Any, **fields: Any) -> Proceeding:
        """About a market maker's registration. It gets notice, may answer, and is heard."""
        return proceedings.charge(request.user, **fields)

    @operation(
        "Ask for reinstatement",
        ReinstatementForm,
        roles=FIRM,
        on_list=True,
        when=lambda user, _: suspended(user).exists(),
        why="Your firm has no suspended registration.",
    )
    def reinstatement(self, request: Any, **fields: Any) -> Proceeding:
        return proceedings.seek_reinstatement(request.user, **fields)

    @operation(
        "Answer",
        AnswerForm,
        roles=FIRM,
        when=lambda user, case: deadlines.is_running(case, "answer"),
        why="No answer is due from your firm.",
    )
    def answer(self, request: Any, case: Proceeding, **fields: Any) -> None:
        proceedings.answer(request.user, case, **fields)

    @operation(
        "Offer to settle",
        OfferForm,
        roles=FIRM,
        when=lambda user, case: charges.may_offer(case),
        why="Only before the hearing of a charge, and while no other offer is open.",
    )
    def settlement(self, request: Any, case: Proceeding, **fields: Any) -> None:
        """If the Committee accepts, this is the sanction, with no hearing. No clock stops."""
        charges.offer(request.user, case, **fields)

    @operation("Vote", SanctionForm, roles=[Role.COMMITTEE], when=is_awaited, why=why_no_vote)
    def votes(self, request: Any, case: Proceeding, **fields: Any) -> None:
        """Votes count together only if their amounts or terms agree. None can be changed."""
        charges.vote(request.user, case, **fields)

    @operation(
        "Set the hearing",
        HearingTimeForm,
        roles=[Role.SECRETARY],
        when=lambda user, case: case.status in ("answered", "unanswered", "hearing_set"),
        why="Only once the charge is answered or the time is up, and until it is heard.",
    )
    def hearing_time(self, request: Any, case: Proceeding, **fields: Any) -> None:
        """The member is sent the time, the place and the attendees, and again if any changes."""
        proceedings.set_hearing(request.user, case, **fields)

    @operation(
        "Record the hearing",
        HearingForm,
        roles=[Role.SECRETARY],
        when=lambda user, case: case.status == "hearing_set",
        why="No hearing is set.",
    )
    def hearings(self, request: Any, case: Proceeding, **fields: Any) -> None:
        """The Committee's vote opens with it."""
        proceedings.record_hearing(request.user, case, **fields)


@register
class Fines(Discipline):
    model = Fine
    route = "fines"
    rests_on, enforces = "XII 9", "XXA 6(b)"
    opening = ("create", "conduct")

    class Fields(Discipline.Fields):
        conduct_on = serializers.DateField(source="case.day")
        offence = serializers.IntegerField(source="case.offence")
        contest_due = Due("contest")

    def facts(self, case_file: CaseFile) -> Facts:
        fine = case_file.case
        about: Facts = [("Breach", fine.breach)] if fine.breach else _conduct(fine)
        return [*about, ("Offence", fine.offence), *_money(fine)]

    @operation("Fine under any rule", MinorFineForm, roles=ENFORCERS, on_list=True)
    def conduct(self, request: Any, **fields: Any) -> Fine:
        """For a minor breach. The schedule sets the amount, which you are shown first."""
        return fines.impose_for(request.user, **fields)

    @operation("Impose a fine", FineForm, roles=ENFORCERS, on_list=True)
    def create(self, request: Any, **fields: Any) -> Fine:
        """For a day of poor quoting. The schedule sets the amount, and its record is attached."""
        return fines.impose(request.user, **fields)

    @operation("Vote", VoteForm, roles=[Role.COMMITTEE], when=is_awaited, why=why_no_vote)
    def votes(self, request: Any, case: Fine, **fields: Any) -> None:
        """A vote cannot be changed."""
        fines.vote(request.user, case, **fields)

    @operation(
        "Contest",
        ReasonsForm,
        roles=FIRM,
        when=lambda user, case: deadlines.is_running(case, "contest"),
        why="Only while the time to contest it runs.",
    )
    def contest(self, request: Any, case: Fine, **fields: Any) -> None:
        """The Committee on Floor Procedure upholds or dismisses it."""
        fines.contest(request.user, case, **fields)

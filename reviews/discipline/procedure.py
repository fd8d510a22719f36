"""The procedures for proceedings and fines."""

from typing import Any

from django import forms
from rest_framework import serializers

from chxoffice.core.roles import FIRM, Role
from chxoffice.ui.forms import Form, ReasonsForm, moment_field, text_field
from chxoffice.ui.operations import operation
from reviews.cases import deadlines
from reviews.cases.case_file import CaseFile
from reviews.cases.forms import HearingForm
from reviews.cases.procedure import Facts, register
from reviews.cases.serializers import Due
from reviews.committees.procedure import CommitteeProcedure
from reviews.discipline import fines, proceedings
from reviews.discipline.models import ENFORCERS, Fine, Hearing, Proceeding
from reviews.registrations.models import HELD, QuotingDay, Registration

BREACHES = QuotingDay.breaches().select_related("registration")


class ChargeForm(Form):
    registration = forms.ModelChoiceField(Registration.objects.filter(status__in=HELD))
    breach = forms.ModelChoiceField(BREACHES, required=False, help_text="Attached as evidence.")
    grounds = text_field()


class ReinstatementForm(Form):
    registration = forms.ModelChoiceField(Registration.objects.none())
    grounds = text_field()

    def prepare(self) -> None:
        field: Any = self.fields["registration"]
        field.queryset = suspended(self.actor)


class AnswerForm(Form):
    answer = text_field()


class HearingTimeForm(Form):
    at = moment_field("When", help_text="On a business day, in business hours.")
    place = forms.CharField(
        max_length=200, required=False, help_text="A room and its address, or how to dial in."
    )
    attendees = forms.CharField(
        max_length=2000,
        required=False,
        widget=forms.Textarea,
        help_text="One to a line. The notice to the member names them.",
    )

    def values_now(self) -> dict[str, Any]:
        last, at = Hearing.last_of(self.subject), self.subject.hearing_at
        return {"at": at, "place": last.place, "attendees": last.attendees}

    def clean(self) -> dict[str, Any]:
        """A call that leaves a field out leaves it as it is."""
        return {name: value for name, value in self.cleaned_data.items() if name in self.data}


class FineForm(Form):
    breach = forms.ModelChoiceField(BREACHES.filter(fine=None))


def suspended(user: Any) -> Any:
    return Registration.objects.filter(member=user.member_id, status="suspended")


def _in_force(case: Proceeding) -> Hearing:
    """A blank one while none is set."""
    return Hearing.last_of(case) if case.hearing_at else Hearing()


@register
class Proceedings(CommitteeProcedure):
    section = "Market makers"
    model = Proceeding
    route = "proceedings"
    rests_on = "XXA 6(d)"

    class Fields(CommitteeProcedure.Fields):
        registration = serializers.IntegerField(source="case.registration_id")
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
        facts: Facts = [("Registration", case.registration), ("Hearing", case.hearing_at)]
        if case.hearing_at:
            hearing = Hearing.last_of(case)
            facts += [("Place", hearing.place), ("Attendees", hearing.attendees)]
        return facts

    @operation("Open a proceeding", ChargeForm, roles=ENFORCERS, on_list=True)
    def create(self, request: Any, **fields: Any) -> Proceeding:
        """The member gets notice, may answer, and is heard before the Committee's finding."""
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
class Fines(CommitteeProcedure):
    section = "Market makers"
    model = Fine
    route = "fines"
    rests_on, enforces = "XII 9", "XXA 6(b)"

    class Fields(CommitteeProcedure.Fields):
        dollars = serializers.IntegerField(source="case.dollars")
        offence = serializers.IntegerField(source="case.offence")
        contest_due = Due("contest")

    def facts(self, case_file: CaseFile) -> Facts:
        fine = case_file.case
        return [
            ("Breach", fine.breach),
            ("Offence", fine.offence),
            ("Amount", f"${fine.dollars:,}"),
        ]

    @operation("Impose a fine", FineForm, roles=ENFORCERS, on_list=True)
    def create(self, request: Any, **fields: Any) -> Fine:
        """The schedule sets the amount, and the measurements are attached."""
        return fines.impose(request.user, **fields)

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

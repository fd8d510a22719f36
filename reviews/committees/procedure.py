from typing import Any

from django import forms
from django.core.exceptions import PermissionDenied

from chxoffice.core import clock
from chxoffice.core.errors import Refused
from chxoffice.core.roles import Role
from chxoffice.members.models import User
from chxoffice.ui.forms import Form, ReasonsForm, WholeNumber, text_field
from chxoffice.ui.operations import operation
from reviews.cases.models import Case
from reviews.cases.procedure import Procedure
from reviews.committees import ballots, statements
from reviews.committees.models import RECUSE, Ballot, Seat


class VoteForm(Form):
    vote = forms.CharField(max_length=20, widget=forms.RadioSelect)
    reasons = text_field(
        required=False,
        help_text="The majority's reasons become the decision's findings, without names. Write them"
        " for the parties to read. Words that only agree with a colleague are left out.",
    )

    def prepare(self) -> None:
        if ballot := ballots.current(self.subject):
            choices = *ballots.QUESTIONS[ballot.question].choices, RECUSE
            self.fields["vote"].widget.choices = [(c, c.capitalize()) for c in choices]

    def clean_vote(self) -> str:
        return str(self.cleaned_data["vote"].lower())


class VoteAgainForm(ReasonsForm):
    substitutes = forms.ModelMultipleChoiceField(
        User.objects.none(), required=False, to_field_name="username"
    )

    def prepare(self) -> None:
        field: Any = self.fields["substitutes"]
        field.queryset = users = committee_users()
        if not self.is_bound and (ballot := ballots.current(self.subject)):
            outsiders = Seat.outsiders(users, ballot.committee, clock.today())
            field.queryset = users.exclude(pk__in=[user.pk for user in outsiders])


class StatementForm(Form):
    decision = WholeNumber(
        required=False, min_value=1, help_text="Its number in the case; by default, the latest."
    )
    reasons = text_field("The committee's statement")

    def prepare(self) -> None:
        if self.on_page:
            voted = statements.decisions(self.subject)
            choices = [(n, f"{n}. {d.decided_by}: {d.summary}") for n, d in voted.items()]
            field = self.fields["decision"]
            field.widget, field.help_text = forms.RadioSelect(choices=choices), ""
            field.initial = max(voted, default=None)


def committee_users() -> Any:
    eligible = [u.pk for u in User.objects.filter(is_staff=True) if u.has_role(Role.COMMITTEE)]
    return User.objects.filter(pk__in=eligible)


def is_awaited(user: User, case: Case) -> bool:
    return user in ballots.awaited(case)


def why_no_vote(user: User, case: Case) -> str:
    try:
        ballots.open_to(user, case, RECUSE)
    except Refused as refusal:
        return refusal.detail
    except PermissionDenied as denial:
        return str(denial)
    return ""


class CommitteeProcedure(Procedure):
    """For a kind of case that a committee decides."""

    has_ballots = True

    def stage(self, subject: Case) -> str:
        """A vote that was meant for one ballot must not fall into the next."""
        ballot = ballots.current(subject)
        before = (
            f", before the {ballot.get_committee_display()} (ballot {ballot.pk})" if ballot else ""
        )
        return super().stage(subject) + before

    @operation("Vote", VoteForm, roles=[Role.COMMITTEE], when=is_awaited, why=why_no_vote)
    def votes(self, request: Any, case: Case, **fields: Any) -> None:
        """A vote cannot be changed."""
        ballots.vote(request.user, case, **fields)

    @operation(
        "Take the vote again",
        VoteAgainForm,
        roles=[Role.SECRETARY],
        when=lambda user, case: ballots.is_stuck(case),
        why="Only a deadlocked or overdue vote is taken again.",
    )
    def vote_again(self, request: Any, case: Case, **fields: Any) -> None:
        """Today's seats vote, with any substitutes. A subcommittee's come from its committee."""
        ballots.vote_again(request.user, case, **fields)

    @operation(
        "Add a statement of reasons",
        StatementForm,
        roles=[Role.SECRETARY],
        when=lambda user, case: case.ballots.filter(state=Ballot.State.DECIDED).exists(),
        why="No committee has decided this case.",
    )
    def statement(self, request: Any, case: Case, **fields: Any) -> None:
        """It joins the letter, in place of any earlier one, and the parties are sent it.

        No deadline moves.
        """
        statements.add(request.user, case, **fields)

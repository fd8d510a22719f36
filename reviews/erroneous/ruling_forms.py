"""The forms of decisions and votes on trades, which show an effect before they commit to it."""

from contextlib import suppress
from functools import cached_property
from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied, ValidationError

from chxoffice.core import retries
from chxoffice.core.errors import Refused
from chxoffice.core.retries import Told
from chxoffice.ui.forms import Form, ReasonsForm, WholeNumber, choice, text_field
from matching.engine.commands import MAX_QUANTITY
from matching.fields import PriceFormField
from matching.securities.forms import SymbolField
from reviews.cases.forms import ApprovalForm
from reviews.cases.services import expect, spoken
from reviews.committees import ballots
from reviews.committees.models import RECUSE
from reviews.committees.procedure import VoteForm
from reviews.erroneous import appeals, checks, disruptions, requests, slips, unwinds
from reviews.erroneous.corrections import Proposal
from reviews.erroneous.effects import STANDS, VOID
from reviews.erroneous.models import Review
from reviews.erroneous.preview import Preview, trade_rows


class RulingForm(Form):
    """On a page, nothing is ruled until its effect has been shown.

    The effect of each plain choice is on the form from the start. That of new terms takes a first
    press. The page sends back what it showed as `seen`; a program sends none, and is not asked.
    """

    heading, footing = "erroneous/ruling_matter.html", "erroneous/ruling_effect.html"
    plain_choices: tuple[str, ...] = ("stands", "void")
    unseen = False
    _typed: Preview | None = None

    def propose(self, choice: str, **terms: Any) -> Proposal:
        raise NotImplementedError

    def chosen(self) -> tuple[str, dict[str, Any]]:
        names = self.cleaned_data.keys() & {"price", "quantity", "symbol"}
        return self.cleaned_data["outcome"], {name: self.cleaned_data[name] for name in names}

    def ready(self) -> bool:
        choice, terms = self.chosen()
        if choice != RECUSE:
            self._typed = preview = Preview(choice, self.propose(choice, **terms))
            if preview.doubts:
                self.fields["confirmed"].widget = forms.CheckboxInput()
            shown, seen = [preview.fingerprint, *self.warned], self.data.get("seen")
            self.unseen = seen is not None and not set(shown) <= set(seen.split())
        if self.unseen:
            self.data = {**dict(self.data.items()), "confirmed": ""}
        return not self.unseen

    def tell(self, result: Any) -> Told | None:
        """A vote is told of as any other."""
        if self._typed is None or isinstance(self, VoteForm):
            return None
        return Told(messages.SUCCESS, self._typed.done)

    @property
    def warnings(self) -> list[str]:
        return []

    @property
    def warned(self) -> list[str]:
        return [retries.digest(warning.encode()) for warning in self.warnings]

    @cached_property
    def previews(self) -> list[Preview]:
        found = {self._typed.choice: self._typed} if self._typed else {}
        for name in [name for name in self.plain_choices if name not in found]:
            with suppress(Refused, ValidationError, PermissionDenied):  # it is not open just now
                found[name] = Preview(name, self.propose(name))
        return list(found.values())

    @cached_property
    def matter(self) -> dict[str, Any]:
        return trade_rows(self.subject.trades_of(None), self.subject.rules, most=10)


class TermsForm(RulingForm):
    price = PriceFormField(
        label="New price",
        required=False,
        help_text="These go with modify. What you leave empty stays as it is in force, and you are"
        " shown the effect before anything is done.",
    )
    quantity = WholeNumber(label="New size", required=False, min_value=1, max_value=MAX_QUANTITY)
    symbol = SymbolField(label="New security", required=False)
    confirmed = forms.BooleanField(
        label="I have checked these far-off terms, and mean them",
        required=False,
        widget=forms.HiddenInput,
    )

    def prepare(self) -> None:
        self.fields["confirmed"] = self.fields.pop("confirmed")  # last, beside the effect


class DecisionForm(ReasonsForm, TermsForm):
    outcome = choice("stands", "void", "modify")
    bands_wrong = text_field(
        "Why the price bands, or their reference, were wrong",
        required=False,
        help_text="A trade that was inside them stands without this (Rule MR 6).",
    )
    field_order = ["outcome"]

    def prepare(self) -> None:
        super().prepare()
        is_review = isinstance(self.subject, Review)
        if not is_review or (self.on_page and not checks.inside_bands(self.subject.trades.all())):
            del self.fields["bands_wrong"]

    def propose(self, choice: str, **terms: Any) -> Proposal:
        return requests.propose(self.subject, choice, **terms)

    @property
    def warnings(self) -> list[str]:
        return [
            f"{period.member_id} still has until {spoken(period.due_at)} to send papers."
            " Deciding now ends that time, and the decision will say so."
            for period in requests.open_files(self.subject)
        ]


class CorrectionForm(DecisionForm):
    def propose(self, choice: str, **terms: Any) -> Proposal:
        return slips.propose(self.subject, choice, **terms)


class AppealVoteForm(VoteForm, TermsForm):
    outcome = forms.ChoiceField(
        label="Modify to",
        required=False,
        choices=[("", "New terms"), ("stands", "The trade stands"), ("void", "The trade is void")],
    )
    field_order = ["vote", "outcome"]
    plain_choices = ("affirm", "reverse")

    def prepare(self) -> None:
        VoteForm.prepare(self)
        TermsForm.prepare(self)

    def chosen(self) -> tuple[str, dict[str, Any]]:
        outcome, terms = super().chosen()
        return self.cleaned_data["vote"], terms | {"outcome": outcome}

    def propose(self, choice: str, **terms: Any) -> Proposal:
        ballots.open_to(self.actor, self.subject, choice)
        return appeals.propose(self.subject, choice, **terms)


class UnwindDecisionForm(RulingForm, ApprovalForm):
    plain_choices = ("approve", "disapprove")

    def propose(self, choice: str, **terms: Any) -> Proposal:
        expect(self.subject, unwinds.RULE, "agreed")
        effect = VOID if choice == "approve" else STANDS
        return Proposal(self.subject, self.subject.trades.all(), effect)


class Extraordinary(Form):
    extraordinary = text_field(
        "Extraordinary circumstances", required=False, help_text="Needed once the usual time is up."
    )


class FindingCorrectionForm(Extraordinary, CorrectionForm):
    pass


class FindingForm(Extraordinary, DecisionForm):
    outcome = choice("void", "modify")
    field_order = ["outcome", "finding"]
    finding = forms.ChoiceField(choices=list(disruptions.FINDINGS.items()))
    plain_choices = ("void",)

    def propose(self, choice: str, **terms: Any) -> Proposal:
        return disruptions.propose(self.subject, choice, **terms)

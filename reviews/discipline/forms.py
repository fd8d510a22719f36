import re
from decimal import Decimal
from itertools import chain
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.db.models import Model

from chxoffice.members.models import Member
from chxoffice.rulebook import versions
from chxoffice.ui.forms import (
    Form,
    ReasonsForm,
    WholeNumber,
    choice,
    date_field,
    moment_field,
    text_field,
)
from matching.trading.filters import number_in
from matching.trading.models import Order, Trade
from reviews.committees import ballots
from reviews.committees.procedure import VoteForm
from reviews.discipline import charges, exhibits, fines, payments
from reviews.discipline.models import Hearing, Payment, in_dollars
from reviews.registrations.models import HELD, QuotingDay, Registration
from reviews.surveillance.models import Alert

MOST_EXHIBITS = 200  # of each kind, at one time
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

    def prepare(self) -> None:
        tariff = fines.Tariff()

        def with_amount(day: QuotingDay) -> str:
            offence, dollars = tariff.price(day.registration.member_id, fines.QUOTING, day.day)
            return f"${dollars:,} (offence {offence}) for {day}"

        field: Any = self.fields["breach"]
        field.label_from_instance = with_amount


def suspended(user: Any) -> Any:
    return Registration.objects.filter(member=user.member_id, status="suspended")


class Numbered(forms.Field):
    """Records by their numbers: typed with spaces or commas between, or a list in JSON."""

    json_types = ("values",)

    def __init__(self, model: type[Model], help_text: str) -> None:
        super().__init__(required=False, help_text=help_text)
        self.model = model

    def clean(self, value: Any) -> list[Any]:
        typed = value if isinstance(value, list) else re.findall(r"[^\s,;]+", value or "")
        if len(typed) > MOST_EXHIBITS:
            raise ValidationError(f"Give at most {MOST_EXHIBITS} at a time.")
        numbers = {str(each): number_in(str(each)) or 0 for each in typed}
        found = self.model._default_manager.in_bulk(numbers.values())
        if missing := [text for text, number in numbers.items() if number not in found]:
            name = self.model._meta.verbose_name
            raise ValidationError(f"No {name} has the number {missing[0][:40]}.")
        return list(found.values())


class EvidenceForm(Form):
    alerts = Numbered(Alert, "Their numbers, such as 4 7. The member will read what each says.")
    orders = Numbered(Order, "The Exchange's numbers for them, as on their pages.")
    trades = Numbered(Trade, "Their numbers.")


class ConductForm(EvidenceForm):
    member = forms.ModelChoiceField(Member.objects.order_by("pk"))
    rule = forms.CharField(max_length=32, help_text="Any that was in force on the day.")
    conduct_on = date_field("Day of the conduct")
    grounds = text_field()
    field_order = ["member", "rule", "conduct_on", "grounds"]

    def prepare(self) -> None:
        articles: dict[str, list[tuple[str, str]]] = {}
        for citation, rule in versions.known().items() if self.on_page else ():
            articles.setdefault(rule.article, []).append((citation, f"{citation}: {rule.title}"))
        if articles:
            self.fields["rule"].widget = forms.Select(
                choices=[("", "Choose one"), *articles.items()]
            )


class MinorFineForm(ConductForm):
    dollars = WholeNumber(
        required=False,
        widget=forms.HiddenInput,
        help_text="The amount that you expect. If the schedule gives another, nothing is done.",
    )

    def ready(self) -> bool:
        """On a page it is sent twice: first to be shown the amount."""
        given = self.cleaned_data
        member, rule, day = given["member"].pk, given["rule"], given["conduct_on"]
        exhibits.rule_on(rule, day)
        evidence = {name: given[name] for name in ("alerts", "orders", "trades")}
        exhibits.refuse_repeat(member, rule, day, given["grounds"], **evidence)
        exhibits.check_day(day, chain(*evidence.values()))
        offence, dollars = fines.Tariff().price(member, rule, day)
        if given["dollars"] != dollars:
            data: Any = self.data
            data["dollars"] = str(dollars)
            self.about = (
                f"The fine would be ${dollars:,}: {member}'s offence {offence} under Rule {rule}. "
                "Nothing is imposed until you send this again."
            )
        return bool(given["dollars"] == dollars)


class TermsForm(Form):
    dollars = WholeNumber(required=False, help_text="For a fine: its amount, in whole dollars.")
    days = WholeNumber(required=False, help_text="For a suspension: its term, in business days.")


class SanctionForm(TermsForm, VoteForm):
    field_order = ["vote", "dollars", "days"]

    def prepare(self) -> None:
        super().prepare()
        ballot = ballots.current(self.subject)
        if self.on_page and not (ballot and ballot.question == "sanction"):
            del self.fields["dollars"], self.fields["days"]
        if ballot and ballot.question == "settlement":
            made = self.subject.offers.latest("pk")
            self.about = f"The member offers {charges.in_words(made.sanction, made.terms)}."


class OfferForm(TermsForm):
    sanction = choice(*charges.SANCTIONS)
    statement = text_field(help_text="Why the Committee should accept it.")
    field_order = ["sanction"]


class Money(forms.DecimalField):
    json_types = ("string", "integer", "number")
    widget = forms.TextInput({"inputmode": "decimal", "autocomplete": "off"})

    def to_python(self, value: Any) -> Any:
        text = "" if value is None else str(value).strip().removeprefix("$")
        is_grouped = re.fullmatch(r"[0-9]{1,3}(,[0-9]{3})+(\.[0-9]*)?", text)
        return super().to_python(text.replace(",", "") if is_grouped else text)


class RefundForm(Form):
    reference = forms.CharField(max_length=100, help_text="The cheque's or the transfer's.")

    def prepare(self) -> None:
        self.about = self.subject.payment_standing


class PaymentForm(Form):
    amount = Money(
        max_digits=12, decimal_places=2, min_value=Decimal("0.01"), help_text="In dollars."
    )
    reference = forms.CharField(max_length=100, help_text="The cheque's or the transfer's.")
    received_on = date_field(required=False, help_text="Left empty, it is today.")

    def prepare(self) -> None:
        self.about = self.subject.payment_standing
        self.fields["amount"].initial = in_dollars(max(0, self.subject.owed))


class ReversalForm(ReasonsForm):
    payment = forms.ModelChoiceField(Payment.objects.none())
    field_order = ["payment"]

    def prepare(self) -> None:
        field: Any = self.fields["payment"]
        field.queryset = payments.reversible(self.subject)

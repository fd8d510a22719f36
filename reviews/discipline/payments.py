"""A fine's due date, and the money received for it."""

from datetime import date
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet

from chxoffice.core import clock
from chxoffice.core.errors import Refused
from chxoffice.core.roles import Role, require
from chxoffice.members.models import User
from reviews.cases import deadlines
from reviews.cases import services as cases
from reviews.cases.models import Deadline
from reviews.discipline.models import PAYMENT, Fine, Payment, Proceeding, money

RULE = "MS 8"
Fined = Fine | Proceeding

deadlines.PRESSED[PAYMENT] = lambda case: case.rules.payment_reminder_days


def demand(case: Fined) -> str:
    """For services: start the time to pay, and say when it ends."""
    label, days = _label(case), case.rules.fine_payment_days
    due = deadlines.start(case, PAYMENT, label, RULE, case.member, business_days=days, lapses=False)
    if case.owed <= 0:
        deadlines.meet(case, PAYMENT)
        return "It has been paid."
    return f"Payment is due by {cases.spoken(due.due_at)}."


def _label(case: Fined) -> str:
    return f"Paying the fine of ${case.dollars:,}"


def follow_amount(case: Fined) -> None:
    """For services, once a fine is reduced. It keeps its due date."""
    if deadline := deadlines.latest(case, PAYMENT):
        deadline.label = _label(case)
        deadline.save()
    if case.owed <= 0:
        deadlines.meet(case, PAYMENT)


def reversible(case: Fined) -> QuerySet[Payment]:
    return case.payments.filter(reverses=None, reversal=None)


@transaction.atomic
def record(
    actor: User, case: Fined, *, amount: Decimal, reference: str, received_on: date | None = None
) -> Payment:
    require(actor, Role.SECRETARY)
    case, cents = cases.lock(case), int(amount * 100)
    reference, received_on = " ".join(reference.split()), received_on or clock.today()
    if cents != amount * 100 or cents <= 0:
        raise ValidationError({"amount": "Give dollars and whole cents, above zero."})
    if not clock.date_of(case.opened_at) <= received_on <= clock.today():
        raise ValidationError({"received_on": "Give a day from the start of the case to today."})
    if twin := reversible(case).filter(reference__iexact=reference).first():
        raise Refused("already_paid", RULE, f"That reference is recorded: {twin}.")
    if cents > (left := case.owed):
        detail = f"Only {money(left)} is owed." if left > 0 else "Nothing is owed in this case."
        raise Refused("not_owed", RULE, detail)
    payment = Payment.objects.create(
        case=case, at=clock.now(), received_on=received_on, cents=cents, reference=reference
    )
    if cents == left:
        deadlines.meet(case, PAYMENT)
    _tell(actor, case, "Payment received", f"{payment}.")
    return payment


@transaction.atomic
def refund(actor: User, case: Fined, *, reference: str) -> Payment:
    """All that was paid beyond the fine as it now stands."""
    require(actor, Role.SECRETARY)
    case = cases.lock(case)
    if case.owed >= 0:
        raise Refused("not_owed", RULE, "No refund is due in this case.")
    payment = Payment.objects.create(
        case=case,
        at=clock.now(),
        received_on=clock.today(),
        cents=case.owed,
        reference=" ".join(reference.split()),
    )
    _tell(actor, case, "Refund made", f"{payment}.")
    return payment


@transaction.atomic
def reverse(actor: User, case: Fined, *, payment: Payment, reasons: str) -> Payment:
    """For one that was recorded in error, or has bounced."""
    require(actor, Role.SECRETARY)
    case = cases.lock(case)
    if not reversible(case).filter(pk=payment.pk).exists():
        raise Refused("not_reversible", RULE, "That is no standing payment of this case.")
    reversal = Payment.objects.create(
        case=case,
        at=clock.now(),
        received_on=clock.today(),
        cents=-payment.cents,
        reference=payment.reference,
        reverses=payment,
    )
    deadline = deadlines.latest(case, PAYMENT)
    if (
        deadline
        and deadline.state == Deadline.State.MET
        and case.owed > 0
        and case.status != "contested"
    ):
        deadlines.reschedule(deadline, deadline.due_at)
    _tell(actor, case, "Payment reversed", f"{payment}: {reasons}")
    return reversal


def _tell(actor: User, case: Fined, action: str, text: str) -> None:
    text = "\n".join(filter(None, [text, case.payment_standing]))
    cases.note(case, actor, f"{action}\n{text}", RULE)
    cases.tell_parties(case, action.lower(), text)

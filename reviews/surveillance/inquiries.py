"""Asking a member to explain. Until this, or a charge, it knows of no alert."""

from datetime import date

from django.core.exceptions import ValidationError
from django.db import transaction

from chxoffice.core import calendar, clock, closures
from chxoffice.core.errors import Refused
from chxoffice.core.roles import Role, require
from chxoffice.members.models import User
from chxoffice.tables import writing
from reviews.cases import deadlines, papers, timeliness
from reviews.cases import services as cases
from reviews.cases.models import Case
from reviews.cases.periods import Periods
from reviews.surveillance import alerts
from reviews.surveillance.alerts import RULE
from reviews.surveillance.models import WATCHERS, Alert, Inquiry

KIND = "explanation"


@transaction.atomic
def ask(actor: User, alert: Alert, *, questions: str, due_on: date | None = None) -> Inquiry:
    """Further questions join the inquiry that is open."""
    require(actor, *WATCHERS)
    alert = alerts.lock(alert, Alert.Status.OPEN, Alert.Status.ASKED)
    today, days = clock.today(), closures.calendar()
    last = days.add_trading_days(today, Periods.on(today).longest_inquiry_days)
    if due_on and not (today < due_on <= last and days.is_trading_day(due_on)):
        problem = f"Choose a business day after today, and no later than {last} (Rule {RULE})."
        raise ValidationError({"due_on": problem})
    if case := alert.inquiries.filter(closed_at=None).first():
        case = cases.lock(case)
        if deadlines.is_running(case, KIND):
            raise Refused("inquiry_open", RULE, f"The member has yet to answer case {case.pk}.")
        deadlines.meet(case, KIND)
        cases.move(case, "asked")
    else:
        title = f"Inquiry into {alert.member_id}'s orders in {alert.security_id} on {alert.day}"
        case = cases.begin(Inquiry(alert=alert, owner=actor), title, [alert.member_id], "asked")
        attach_orders(case, alert)
    due = deadlines.start(
        *(case, KIND, "The explanation", RULE, alert.member),
        business_days=None if due_on else case.rules.inquiry_days,
        due_at=calendar.at(due_on, deadlines.END_OF_DAY) if due_on else None,
    ).due_at
    cases.note(case, actor, f"Explanation asked for\n{questions}", RULE)
    body = f"{case.title}\n\n{questions}\n\nAnswer by {cases.spoken(due)}. This is no charge."
    cases.tell_parties(case, "the Exchange asks for an explanation", body)
    alerts.step(alert, actor, "Explanation asked for", questions, Alert.Status.ASKED, case)
    return case


def may_ask(alert: Alert) -> bool:
    waits = any(deadlines.is_running(c, KIND) for c in alert.inquiries.filter(closed_at=None))
    return alert.status in (Alert.Status.OPEN, Alert.Status.ASKED) and not waits


def attach_orders(case: Case, alert: Alert) -> None:
    fields = ["pk", "client_id", "entered_at", "side", "quantity", "price", "filled", "status"]
    header = ["number", "id", "entered", "side", "quantity", "limit", "filled", "status"]
    data = b"".join(writing.csv(header, alert.orders().values_list(*fields)))
    name = f"orders-{alert.day}-{case.attachments.count() + 1}.csv"
    about = f"{alert.member_id}'s orders in {alert.security_id} that are in question"
    papers.store(case, name, data, about, member=None, shared=True)


@transaction.atomic
def explain(actor: User, case: Inquiry, *, answer: str) -> None:
    """A late answer is still wanted, and is marked as late."""
    alert = alerts.lock(case.alert)  # first, as for every step that takes both
    case = cases.lock(case)
    cases.own_firm(actor, case)
    cases.expect(case, RULE, "asked", "unanswered")
    action = "Explanation given" if deadlines.is_running(case, KIND) else "Explanation given late"
    deadlines.use(case, KIND)
    cases.move(case, "answered")
    cases.note(case, actor, f"{action}\n{answer}", RULE)
    cases.tell_staff(case, Role.ANALYST, "the member has answered")
    alerts.step(alert, actor, action, answer, case=case)


def _unanswered(case: Inquiry) -> None:
    cases.move(case, "unanswered")
    cases.tell_staff(case, Role.ANALYST, "the member has not answered")


timeliness.in_business_days(KIND, "inquiry_days")
deadlines.ON_LAPSE[KIND] = _unanswered

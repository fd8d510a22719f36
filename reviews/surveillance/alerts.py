"""An alert's course: raised by a scan, and closed or referred by staff."""

from datetime import date

from django.db import transaction

from chxoffice.core import audit, clock
from chxoffice.core.errors import Refused
from chxoffice.core.roles import Role, require
from chxoffice.members.models import User
from chxoffice.notices import services as notices
from chxoffice.ui.backoffice import address
from matching.analysis.surveillance.reader import Finding
from reviews.cases import services as cases
from reviews.cases.models import Case
from reviews.surveillance.models import WAITING, WATCHERS, Alert, Step

RULE = "MS 1"
REFERRED = "Alert referred"
KNOWN = "an earlier referral of the member"
Status = Alert.Status


def points(dollars: int, times: int, is_known: bool) -> dict[str, int]:
    """What ranks an alert. It orders the analyst's list, and decides nothing."""
    return {
        "the money at stake": min(2 * dollars.bit_length(), 55),
        "how often it happened": 3 * min(times, 10),
        KNOWN: 15 * is_known,
    }


def score_in_parts(alert: Alert) -> dict[str, int]:
    """What its own facts do not account for came of the member's past."""
    own = points(alert.dollars, alert.times, is_known=False)
    parts = own | {KNOWN: alert.score - sum(own.values())}
    return {why: count for why, count in parts.items() if count}


def take_in(day: date, findings: list[Finding], final: bool) -> list[Alert]:
    """For a scan, which holds the lock. Returns the alerts that are new, or open again."""
    known = {(a.kind, a.member_id, a.security_id): a for a in _locked(day=day)}
    referred = Step.objects.filter(action=REFERRED, alert__day__lt=day)
    suspects, fresh = set(referred.values_list("alert__member", flat=True)), []
    for found in findings:
        alert = known.pop((found.kind, found.member, found.symbol), None)
        if alert and (alert.why, alert.ends) == (found.why, found.ends):
            continue
        who = {"member_id": found.member, "security_id": found.symbol}
        alert = alert or Alert(kind=found.kind, day=day, rule=found.rule, **who)
        is_new, has_grown = alert.pk is None, alert.pk is None or found.ends > alert.ends
        alert.why, alert.starts, alert.ends = found.why, found.starts, found.ends
        alert.order_ids, alert.times, alert.dollars = (
            found.orders,
            found.times,
            min(found.dollars, 2**62),
        )
        alert.episodes = [[starts.isoformat(), ends.isoformat()] for starts, ends in found.episodes]
        alert.score = sum(points(found.dollars, found.times, found.member in suspects).values())
        if is_new or (has_grown and not alert.is_waiting):
            action = "Alert raised" if is_new else "Alert reopened: it went on"
            fresh.append(step(alert, None, action, found.why, Status.OPEN))
        else:
            step(alert, None, "Alert brought up to date", found.why)
    faded = "The whole day falls short of the thresholds"
    for alert in known.values() if final else ():
        if not alert.steps.filter(action="Alert not borne out").exists():
            step(alert, None, "Alert not borne out", f"{faded}.")
    return fresh


def _locked(**which: object) -> list[Alert]:
    return list(Alert.objects.select_for_update(no_key=True).filter(**which).order_by("pk"))


def lock(alert: Alert, *statuses: str) -> Alert:
    (alert,) = _locked(pk=alert.pk)
    if statuses and alert.status not in statuses:
        raise Refused(
            "wrong_stage", RULE, f"This cannot be done while the alert is {alert.status}."
        )
    return alert


def step(
    alert: Alert,
    actor: User | None,
    action: str,
    text: str = "",
    status: str | None = None,
    case: Case | None = None,
) -> Alert:
    """Save a locked alert, with a line of its history and the audit row."""
    was, alert.status = alert.status, status or alert.status
    alert.save()
    if was != alert.status and Status.REFERRED in (was, alert.status):
        _tell(Role.COUNSEL, alert, actor, f"{action} ({actor}): {text}")
    Step.objects.create(
        alert=alert, at=clock.now(), actor=actor, action=action, text=text, case=case
    )
    audit.record(actor, action, alert, **({"text": text} if text else {}))
    for inquiry in (
        alert.inquiries.filter(closed_at=None) if status not in (None, Status.ASKED) else ()
    ):
        _end(cases.lock(inquiry), actor)
    return alert


def _tell(role: Role, alert: Alert, actor: User | None, text: str) -> None:
    """The subject names no member: the operator reads it in the list of mail."""
    subject = f"{alert.get_status_display()}: alert {alert.pk}"
    for person in notices.holders(role):
        if person != actor:
            notices.post(person, subject, f"{alert}\n\n{alert.why}\n\n{text}", address(alert))


def _end(inquiry: Case, actor: User | None) -> None:
    """The member is not told what staff made of it."""
    cases.move(inquiry, "closed", closed=True)
    cases.note(inquiry, actor, "Inquiry closed", RULE)
    body = (
        "It needs nothing more from you. This is no finding; any further step has its own notice."
    )
    cases.tell_parties(inquiry, "the inquiry is closed", body)


def hand_back(alert: Alert, actor: User | None, case: Case, is_held: bool) -> None:
    """A locked alert's case has come to nothing. Unless another holds it, it is open again."""
    if is_held or alert.status != Status.CHARGED:
        step(alert, actor, f"Its case was {case.status}", case=case)
    else:
        step(alert, actor, f"Alert reopened: its case was {case.status}", "", Status.OPEN, case)
        _tell(Role.ANALYST, alert, actor, f"Case {case.pk} is {case.status}.")


@transaction.atomic
def close(actor: User, alert: Alert, *, reasons: str) -> None:
    require(actor, *WATCHERS)
    step(lock(alert, *WAITING), actor, "Alert closed", reasons, Status.CLOSED)


@transaction.atomic
def reopen(actor: User, alert: Alert, *, reasons: str) -> None:
    require(actor, *WATCHERS)
    step(lock(alert, Status.CLOSED), actor, "Alert reopened", reasons, Status.OPEN)


@transaction.atomic
def refer(actor: User, alert: Alert, *, reasons: str) -> None:
    require(actor, *WATCHERS)
    step(lock(alert, Status.OPEN, Status.ASKED), actor, REFERRED, reasons, Status.REFERRED)

from collections.abc import Sequence

from django.core.exceptions import PermissionDenied
from django.db import transaction

from chxoffice.core import audit, clock, closures
from chxoffice.core.errors import Refused
from chxoffice.core.roles import Role
from chxoffice.members.models import Member, User
from chxoffice.notices import services as notices
from matching.securities.models import Security
from reviews.cases import deadlines
from reviews.cases import services as cases
from reviews.committees import ballots
from reviews.committees.models import Committee
from reviews.registrations.models import HELD, Application, Registration, Standing

RULE = "XXA 6(a)"
Status = Registration.Status


@transaction.atomic
def apply(actor: User, *, symbols: Sequence[Security], **factors: str) -> Application:
    member = cases.lock_member(cases.own_firm(actor))
    if member.kind != Member.Kind.FLOOR:
        raise Refused("not_floor_member", RULE, "Only a floor member may be a market maker.")
    if member.suspended:
        raise Refused("suspended", "XVII", "A suspended member may not apply.")
    undecided = Application.objects.filter(member=member, status__in=["pending", "under_review"])
    for security in symbols:
        if not security.has_open_book:
            raise Refused("not_eligible", "XXA 1", f"{security} is not in the Electronic Book.")
        if member.registrations.filter(security=security, status__in=HELD).exists():
            raise Refused("already_registered", RULE, f"{member} is registered in {security}.")
        if undecided.filter(securities=security).exists():
            raise Refused("already_applied", RULE, f"{member} has applied for {security}.")

    title = f"{member} applies to make markets in {_names(symbols)}"
    application = cases.begin(Application(member=member, **factors), title, [member])
    application.securities.set(symbols)
    cases.note(application, actor, "Application filed", RULE)
    ballots.put(application, actor, "application")
    return application


@ballots.question(
    "application", Committee.FLOOR, "approve", "disapprove", need_reasons=("disapprove",)
)
def _decided(application: Application, verdict: ballots.Verdict) -> None:
    if verdict.choice == "approve":
        return _approve(application, verdict)
    cases.move(application, "disapproved")
    label, days = "The request for review", application.rules.registration_review_days
    review = deadlines.start(
        application, "review", label, RULE, application.member, business_days=days
    )
    recourse = (
        "You may ask the Secretary for review by the Executive Committee until"
        f" {cases.spoken(review.due_at)}."
    )
    verdict.publish(application, "The application is disapproved.", RULE, recourse)


deadlines.ON_LAPSE["review"] = lambda application: cases.move(application, closed=True)


@transaction.atomic
def request_review(actor: User, application: Application, *, reasons: str) -> None:
    application = cases.lock(application)
    cases.own_firm(actor, application)
    cases.expect(application, RULE, "disapproved")
    if application.ballots.filter(question="application_review").exists():
        raise Refused("final", RULE, "The Executive Committee's decision is final.")
    deadlines.check(application, "review")
    deadlines.meet(application, "review")
    cases.move(application, "under_review")
    cases.note(application, actor, f"Review requested\n{reasons}", RULE)
    cases.tell_staff(application, Role.SECRETARY, "a review is requested")
    ballots.put(application, actor, "application_review")


@ballots.question(
    "application_review", Committee.EXECUTIVE, "approve", "disapprove", need_reasons=("disapprove",)
)
def _reviewed(application: Application, verdict: ballots.Verdict) -> None:
    if verdict.choice == "approve":
        return _approve(application, verdict)
    cases.move(application, "disapproved", closed=True)
    verdict.publish(application, "The disapproval is upheld.", RULE)


def _approve(application: Application, verdict: ballots.Verdict) -> None:
    member = cases.lock_member(application.member_id)
    wanted = Security.objects.filter(pk__in=application.securities.values("pk"))
    securities = list(wanted.select_for_update(no_key=True))
    gone = [security for security in securities if not security.has_open_book]
    for security in securities:
        held = member.registrations.filter(security=security, status__in=HELD)
        if security not in gone and not held.exists():
            registration = Registration(
                member=member,
                security=security,
                application=application,
                measure_from=clock.today(),
            )
            set_status(
                verdict.actor, registration, Status.ACTIVE, f"Approved in case {application.pk}"
            )
    summary = "The application is approved."
    if gone:
        summary += f" It has no effect in {_names(gone)}, now out of the Electronic Book."
    cases.move(application, "approved", closed=True)
    first = closures.calendar().next_trading_day(clock.today())
    duty = f"From {first}, you must show a continuous two-sided market (Rule XXA 6(b))."
    verdict.publish(application, summary, RULE, duty)


@transaction.atomic
def withdraw_application(actor: User, application: Application) -> None:
    application = cases.lock(application)
    cases.own_firm(actor, application)
    cases.expect(application, RULE, "pending", "under_review")
    ballots.set_aside(application)
    cases.move(application, "withdrawn", closed=True)
    cases.note(application, actor, "Application withdrawn", RULE)


@transaction.atomic
def withdraw(actor: User, registration: Registration) -> None:
    if cases.lock_member(cases.own_firm(actor)) != registration.member:
        raise PermissionDenied("This registration is another member's.")
    registration.refresh_from_db()
    if registration.status != Status.ACTIVE:
        raise Refused("not_active", "XXA 6(d)", "Only an active registration can be withdrawn.")
    if registration.proceedings.filter(closed_at=None).exists():
        raise Refused("proceeding_open", "XXA 6(d)", "A proceeding about it must end first.")
    set_status(actor, registration, Status.WITHDRAWN, "At the member's request")


def set_status(actor: User | None, registration: Registration, status: Status, reason: str) -> None:
    """For services. The member is told."""
    registration.status = status
    registration.save(update_fields=["status"] if registration.pk else None)
    Standing.objects.create(registration=registration, at=clock.now(), status=status, reason=reason)
    audit.record(actor, f"Registration {status}", registration, reason=reason)
    subject = f"Your registration in {registration.security_id} is {status}"
    notices.post(registration.member, subject, f"{reason}.", f"/market-making/{registration.pk}/")


def _names(securities: Sequence[Security]) -> str:
    return ", ".join(map(str, securities))

from collections.abc import Collection, Sequence

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction

from chxoffice.core import audit, clock, closures
from chxoffice.core.errors import Refused
from chxoffice.core.roles import Role
from chxoffice.members.models import Member, User
from chxoffice.notices import services as notices
from chxoffice.rulebook import services as rulebook
from matching.securities.models import Security
from reviews.cases import deadlines, timeliness
from reviews.cases import services as cases
from reviews.committees import ballots
from reviews.committees.models import Committee, in_part
from reviews.registrations.models import HELD, Application, Registration, Standing

RULE = "XXA 6(a)"
Status = Registration.Status


def bar(member: Member) -> Refused | None:
    """Why this firm may not apply at all, if it may not."""
    if member.kind != Member.Kind.FLOOR:
        return Refused("not_floor_member", RULE, "Only a floor member may be a market maker.")
    if member.suspended:
        return Refused("suspended", "XVII", "A suspended member may not apply.")
    return None


@transaction.atomic
def apply(actor: User, *, symbols: Sequence[Security], **factors: str) -> Application:
    member = cases.lock_member(cases.own_firm(actor))
    rulebook.require_in_force(RULE)
    if barred := bar(member):
        raise barred
    undecided = Application.objects.filter(member=member, status__in=["pending", "under_review"])
    for security in symbols:
        if not security.has_open_book:
            raise Refused("not_eligible", "XXA 1", f"{security} is not in the Electronic Book.")
        if member.registrations.filter(security=security, status__in=HELD).exists():
            raise Refused("already_registered", RULE, f"{member} is registered in {security}.")
        if undecided.filter(securities=security).exclude(granted=security).exists():
            raise Refused("already_applied", RULE, f"{member} has applied for {security}.")

    title = f"{member} applies to make markets in {_names(symbols)}"
    application = cases.begin(Application(member=member, **factors), title, [member])
    application.securities.set(symbols)
    cases.note(application, actor, "Application filed", RULE)
    ballots.put(application, actor, "application")
    return application


@transaction.atomic
def vote(
    actor: User,
    application: Application,
    *,
    vote: str,
    reasons: str = "",
    symbols: Collection[str] | None = None,
) -> None:
    """With `symbols`, it is to approve those and refuse the rest."""
    application, terms = cases.lock(application), {}
    ballots.open_to(actor, application, vote)
    if symbols is not None:
        at_issue = application.at_issue
        if vote != "approve":
            raise ValidationError({"symbols": "Securities go only with a vote to approve."})
        if not symbols:
            raise ValidationError({"symbols": "Name at least one, or vote to disapprove."})
        if strays := sorted(set(symbols) - set(at_issue)):
            raise ValidationError({"symbols": f"Not before the committee: {', '.join(strays)}."})
        if refused := sorted(set(at_issue) - set(symbols)):
            if not reasons.strip():
                detail = f"Refusing {', '.join(refused)} needs written reasons."
                raise ValidationError({"reasons": detail})
            terms = in_part(set(symbols), refused)
    ballots.vote(actor, application, vote=vote, reasons=reasons, terms=terms)


@ballots.question(
    "application", Committee.FLOOR, "approve", "disapprove", need_reasons=("disapprove",)
)
def _decided(application: Application, verdict: ballots.Verdict) -> None:
    _settle(application, verdict, on_review=False)


timeliness.in_business_days("review", "registration_review_days")
deadlines.ON_LAPSE["review"] = lambda application: cases.move(application, closed=True)


@transaction.atomic
def request_review(actor: User, application: Application, *, reasons: str) -> None:
    application = cases.lock(application)
    cases.own_firm(actor, application)
    cases.expect(application, RULE, "disapproved", "partly_approved")
    if application.ballots.filter(question="application_review").exists():
        raise Refused("final", RULE, "The Executive Committee's decision is final.")
    deadlines.check(application, "review")
    deadlines.use(application, "review")
    cases.move(application, "under_review")
    cases.note(application, actor, f"Review requested\n{reasons}", RULE)
    cases.tell_staff(application, Role.SECRETARY, "a review is requested")
    ballots.put(application, actor, "application_review")


@ballots.question(
    "application_review", Committee.EXECUTIVE, "approve", "disapprove", need_reasons=("disapprove",)
)
def _reviewed(application: Application, verdict: ballots.Verdict) -> None:
    _settle(application, verdict, on_review=True)


def _settle(application: Application, verdict: ballots.Verdict, on_review: bool) -> None:
    """Whatever is refused at first may go to review. What is approved never waits for that."""
    approved = application.at_issue if verdict.choice == "approve" else []
    if "only" in verdict.terms:
        approved = verdict.terms["only"].split(", ")
        verdict = verdict._replace(choice="approve_in_part")
    gone = _register(application, verdict.actor, approved)
    refused, is_split = application.at_issue, application.granted.exists()
    status = "approved" if not refused else "partly_approved" if is_split else "disapproved"
    cases.move(application, status, closed=on_review or not refused)

    summary = _summary(application, approved, refused, on_review)
    if gone:
        summary += f" It has no effect in {_names(gone)}, now out of the Electronic Book."
    follows = [cases.FINAL if application.closed_at else _open_review(application, refused)]
    if approved:
        first = closures.calendar().next_trading_day(clock.today())
        where = f" in {', '.join(approved)}" if refused else ""
        follows.append(
            f"From {first}, you must show a continuous two-sided market{where} (Rule XXA 6(b))."
        )
    verdict.publish(application, summary, RULE, " ".join(follows))


def _summary(
    application: Application, approved: list[str], refused: list[str], on_review: bool
) -> str:
    def within(symbols: list[str]) -> str:
        return "" if len(symbols) == len(application.symbols) else f" in {', '.join(symbols)}"

    said = [f"The application is approved{within(approved)}."] if approved else []
    if refused and on_review:
        said.append(f"The disapproval is upheld{within(refused)}.")
    elif refused:
        said.append(f"{'It' if approved else 'The application'} is disapproved{within(refused)}.")
    return " ".join(said)


def _open_review(application: Application, refused: list[str]) -> str:
    label, days = "The request for review", application.rules.registration_review_days
    review = deadlines.start(
        application, "review", label, RULE, application.member, business_days=days
    )
    part = f" of the refusal in {', '.join(refused)}" if application.granted.exists() else ""
    return (
        f"You may ask the Secretary for review{part} by the Executive Committee until"
        f" {cases.spoken(review.due_at)}."
    )


def _register(application: Application, actor: User, symbols: list[str]) -> list[Security]:
    """Returns those that have left the Electronic Book since the firm applied."""
    member = cases.lock_member(application.member_id)
    wanted = Security.objects.filter(pk__in=symbols)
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
            set_status(actor, registration, Status.ACTIVE, f"Approved in case {application.pk}")
    application.granted.add(*securities)
    return gone


@transaction.atomic
def withdraw_application(actor: User, application: Application) -> None:
    application = cases.lock(application)
    cases.own_firm(actor, application)
    cases.expect(application, RULE, "pending", "under_review")
    ballots.set_aside(application)
    if application.granted.exists():
        status, text = "partly_approved", "Request for review withdrawn"
    else:
        status, text = "withdrawn", "Application withdrawn"
    cases.move(application, status, closed=True)
    cases.note(application, actor, text, RULE)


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

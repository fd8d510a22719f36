"""The steps from which each kind of case builds its own services.

They check no permission and open no transaction: the service that calls them has.
"""

from collections.abc import Iterable
from typing import Any, TypeVar, cast

from django.core.exceptions import PermissionDenied

from chxoffice.core import audit, clock
from chxoffice.core.calendar import spoken as spoken
from chxoffice.core.errors import Refused
from chxoffice.core.roles import FIRM, Role, require
from chxoffice.members.models import Member, User
from chxoffice.notices import services as notices
from reviews.cases.models import Case, Deadline, Decision, Entry

C = TypeVar("C", bound=Case)
FINAL = "This decision is final."


def begin(case: C, title: str, parties: Iterable[Any] = (), status: str = "pending") -> C:
    case.kind, case.status = str(case._meta.model_name), status
    case.title, case.opened_at = title if len(title) <= 300 else f"{title[:299]}…", clock.now()
    case.save()
    case.parties.set(parties)
    return case


def lock(case: C) -> C:
    """The case as it now stands. Acts on one case happen one after another."""
    list(Case.objects.select_for_update().filter(pk=case.pk).values("pk"))
    return cast(C, type(case)._default_manager.get(pk=case.pk))


def lock_member(member: str) -> Member:
    """For a check across a member's cases, such as that it has not already applied."""
    return Member.objects.select_for_update(no_key=True).get(pk=member)


def own_firm(actor: User, case: Case | None = None) -> str:
    """The firm for which the actor speaks, which must be a party to the case."""
    require(actor, *FIRM)
    assert actor.member_id
    if case and not case.parties.filter(pk=actor.member_id).exists():
        raise PermissionDenied("Only a party to the case may do this.")
    return actor.member_id


def expect(case: Case, rule: str, *statuses: str) -> None:
    if case.status not in statuses:
        detail = f"This cannot be done while the case is {case.status.replace('_', ' ')}."
        raise Refused("wrong_stage", rule, detail)


def move(case: Case, status: str | None = None, closed: bool = False) -> None:
    """Save the case at a new stage. Closing it ends its deadlines."""
    case.status = status or case.status
    case.closed_at = (case.closed_at or clock.now()) if closed else None
    case.save()
    if closed:
        running = case.deadlines.filter(state=Deadline.State.OPEN)
        running.exclude(kind__in=case.specific.outlasting).update(state=Deadline.State.MET)


def note(
    case: Case,
    actor: User | None,
    text: str,
    rule: str = "",
    *,
    shared: bool = True,
    member: str | None = None,
) -> None:
    """A line for the timeline, and its audit row. With `member`, no other party sees it."""
    Entry.objects.create(
        case=case,
        at=clock.now(),
        actor=actor,
        text=text,
        rule=rule,
        shared=shared and member is None,
        member_id=member,
    )
    action = text.partition("\n")[0]
    audit.record(actor, action if len(action) <= 100 else f"{action[:99]}…", case.specific)


def tell(
    case: Case, to: Iterable[Member | User], subject: str, body: str, matter: bool = False
) -> None:
    case = case.specific
    for recipient in to:
        stated = isinstance(recipient, Member) and (matter or case.notices_state_matter)
        text = f"{case.brief(str(recipient.pk))}\n\n{body}".strip() if stated else body
        notices.post(recipient, f"Case {case.pk}: {subject}", text, case.get_absolute_url())


def tell_parties(case: Case, subject: str, body: str) -> None:
    tell(case, case.parties.all(), subject, body)


def tell_staff(case: Case, role: Role, subject: str) -> None:
    tell(case, with_owner(case, notices.holders(role)), subject, case.title)


def with_owner(case: Case, people: Iterable[Member | User]) -> list[Member | User]:
    owner = [case.owner] if case.owner and case.is_owned and case.is_handled_by(case.owner) else []
    return list(dict.fromkeys([*people, *owner]))


def decide(
    case: Case,
    actor: User | None,
    *,
    by: str | None = None,
    outcome: str,
    summary: str,
    reasons: str,
    rule: str,
    recourse: str = FINAL,
) -> Decision:
    """Put a decision in writing, and send it to each party. With no `by`, the actor made it."""
    decision = Decision.objects.create(
        case=case,
        at=clock.now(),
        decided_by=by or (actor and (actor.get_full_name() or actor.username)) or "",
        alone_by=None if by else actor,
        outcome=outcome,
        summary=summary,
        reasons=reasons,
        recourse=recourse,
        rule=rule,
    )
    note(case, None if by else actor, f"Decided: {summary}", rule)
    if decision.vote:
        points = [f"{number}. {text}" for number, text in enumerate(decision.findings, 1)]
        reasons = "\n\n".join([decision.vote + (" It found:" if points else ""), *points])
    parts = f"{decision.decided_by}, under Rule {rule}: {summary}", reasons, recourse
    tell(case, case.parties.all(), "a decision", "\n\n".join(filter(None, parts)), matter=True)
    tell(case, [user for user in with_owner(case, []) if user != actor], "a decision", parts[0])
    return decision

"""Rule 7(b)(3) and (d): when a party may add papers, and whose it may read."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Max

from chxoffice.core import clock
from chxoffice.core.errors import Refused
from chxoffice.core.roles import OFFICE, require
from chxoffice.members.models import Member, User
from reviews.cases import deadlines, papers, timeliness
from reviews.cases import services as cases
from reviews.cases.models import Deadline
from reviews.cases.periods import Periods
from reviews.committees import ballots
from reviews.committees.models import RECUSE
from reviews.erroneous.models import PaperRequest, Review

RULE = "XXA 7(b)(3)"


def refusal(review: Review, member: str) -> Refused | None:
    """Why this party's file is closed, if it is."""
    if deadlines.is_running(review, "documents", member):
        return None
    if ballot := ballots.current(review):
        if not ballot.votes.exclude(choice=RECUSE).exists():
            return None
        return Refused("file_closed", "XXA 7(d)", "The committee has taken the appeal up.")
    window = deadlines.latest(review, "documents", member)
    if window and window.state != "met":
        return deadlines.too_late("The last paper", RULE, window.due_at)
    return Refused("file_closed", RULE, "Your file is closed, unless staff ask for more.")


@transaction.atomic
def attach(actor: User, review: Review, **fields: Any) -> None:
    review = cases.lock(review)
    if actor.member_id and (closed := refusal(review, cases.own_firm(actor, review))):
        raise closed
    papers.attach(actor, review, **fields)


@transaction.atomic
def nothing_further(actor: User, review: Review) -> None:
    review = cases.lock(review)
    member = cases.own_firm(actor, review)
    if not deadlines.is_running(review, "documents", member):
        raise Refused("file_closed", RULE, "Your file is already closed.")
    deadlines.meet(review, "documents", member)
    cases.note(review, actor, f"{member} has nothing further", RULE, member=member)


@transaction.atomic
def extend(actor: User, review: Review, *, member: Member, until: datetime) -> None:
    require(actor, *OFFICE)
    review = cases.lock(review)
    window = deadlines.latest(review, "documents", member.pk)
    if window is None or not deadlines.is_running(review, "documents", member.pk):
        raise Refused("file_closed", RULE, "Only a request for more reopens a closed file.")
    if until <= window.due_at:
        raise ValidationError({"until": f"It runs to {cases.spoken(window.due_at)} already."})
    deadlines.reschedule(window, until)
    text = f"{member} may send papers until {cases.spoken(until)}"
    cases.note(review, actor, text, RULE, member=member.pk)
    cases.tell(review, [member], "more time for papers", f"{text}.")


@transaction.atomic
def ask_for_more(actor: User, review: Review, *, member: Member, wanted: str) -> None:
    require(actor, *OFFICE)
    review = cases.lock(review)
    cases.expect(review, RULE, "pending", "under_appeal", "before_committee")
    due = clock.now() + timedelta(minutes=review.rules.erroneous_documents_minutes)
    if window := deadlines.latest(review, "documents", member.pk):
        due = max(due, window.due_at)
    deadlines.meet(review, "documents", member.pk)
    deadlines.start(review, "documents", "Documents asked for", RULE, member, due_at=due)
    cases.note(review, actor, f"Staff ask {member} for more\n{wanted}", RULE, member=member.pk)
    cases.tell(review, [member], "staff ask for more", f"{wanted}\n\nBy {cases.spoken(due)}.")


def has_asked(review: Review, member: str | None) -> bool:
    return review.paper_requests.filter(member=member, on_appeal=review.ballots.exists()).exists()


@transaction.atomic
def ask_for_papers(actor: User, review: Review) -> None:
    """It is granted at once, and covers papers that come later."""
    review = cases.lock(review)
    member = cases.own_firm(actor, review)
    if not has_asked(review, member):
        on_appeal = review.ballots.exists()
        PaperRequest.objects.create(review=review, member_id=member, on_appeal=on_appeal)
        whose = "the other side's and the Exchange's" if on_appeal else "the other side's"
        cases.note(review, actor, f"{member} is given {whose} papers", RULE, member=member)


@timeliness.acts("erroneous_documents_minutes")
def _last_papers() -> Iterator[timeliness.Act]:
    """Each party's last paper in its period, unless staff gave it longer."""

    def due(window: Deadline, rules: Periods) -> datetime:
        return deadlines.due(window.starts_at, rules.erroneous_documents_minutes)

    for window in Deadline.objects.filter(kind="documents").select_related("case").iterator():
        case, span = window.case, (window.starts_at, window.due_at)
        last = case.attachments.filter(member=window.member_id, at__range=span).aggregate(
            at=Max("at")
        )
        if last["at"] and window.due_at == due(window, case.rules):
            about = case.pk, "The last paper", window.member_id or "", last["at"], window.due_at
            yield timeliness.Act(*about, clock.date_of(case.opened_at), partial(due, window))

"""Rule 7(b) and (c): from the request to the officer's decision."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import cache, partial
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Q, QuerySet
from django.http import Http404

from chxoffice.core import audit, clock
from chxoffice.core.errors import Refused, RefusedOnRecord
from chxoffice.core.roles import OFFICE, Role, require
from chxoffice.members.models import Member, User
from chxoffice.rulebook import services as rulebook
from matching.trading.models import Event, Trade
from reviews.cases import deadlines, timeliness
from reviews.cases import services as cases
from reviews.cases.models import Deadline
from reviews.cases.periods import Periods
from reviews.erroneous import appeals, checks, corrections, officers
from reviews.erroneous.models import Call, Review

RULE = "XXA 7(b)(1)"


def own_trade(member: str, pk: int) -> Trade:
    trade = Trade.objects.filter(pk=pk).first()
    if trade is None or member not in (trade.buyer_id, trade.seller_id):
        raise Http404(f"{member} was no party to a trade {pk}.")
    return trade


def parties_to(trades: QuerySet[Trade]) -> QuerySet[Member]:
    return Member.objects.filter(
        Q(pk__in=trades.values("buyer")) | Q(pk__in=trades.values("seller"))
    )


def request_due(trade: Trade, rules: Periods | None = None) -> datetime:
    minutes = (rules or Periods.on(trade.day)).erroneous_request_minutes
    return trade.at + timedelta(minutes=minutes)


@timeliness.acts("erroneous_request_minutes")
def _requests() -> Iterator[timeliness.Act]:
    """One that covers several fills is late once it is late for the first of them."""
    rules = cache(Periods.on)
    for review in Review.objects.filter(against=None).order_by("pk").iterator():
        trade = review.trades_of(None)[0]
        due = partial(request_due, trade)
        about = review.pk, "The written request", review.requester_id, review.received_at
        yield timeliness.Act(*about, due(rules(trade.day)), trade.day, due)


def request_review(actor: User, *, trade: int, reason: str, all_fills: bool = False) -> Review:
    member = cases.own_firm(actor)
    rulebook.require_in_force(RULE)
    return _file(actor, member, own_trade(member, trade), reason, all_fills, clock.now(), "online")


def record_request(
    actor: User, *, member: Member, trade: int, reason: str, received_at: datetime, **more: Any
) -> Review:
    """A fax or an email counts from when it came, however much later staff enter it."""
    require(actor, *OFFICE)
    rulebook.require_in_force(RULE)
    found = _trade_for_staff(member, trade, received_at, "received_at")
    return _file(actor, member.pk, found, reason, received_at=received_at, **more)


@transaction.atomic
def record_call(actor: User, *, member: Member, trade: int, at: datetime, caller: str) -> Call:
    require(actor, *OFFICE)
    found = _trade_for_staff(member, trade, at, "at")
    call = Call.objects.create(trade=found, member=member, at=at, caller=caller)
    audit.record(actor, "Telephone request recorded", call, at=at, caller=caller)
    return call


def _trade_for_staff(member: Member, pk: int, at: datetime, field: str) -> Trade:
    try:
        trade = own_trade(member.pk, pk)
    except Http404 as error:
        raise ValidationError({"trade": str(error)}) from None
    if not trade.at.replace(microsecond=0) <= at <= clock.now():
        raise ValidationError({field: "Give a time between the trade and now."})
    return trade


def _file(
    actor: User,
    member: str,
    trade: Trade,
    reason: str,
    all_fills: bool,
    received_at: datetime,
    channel: str,
) -> Review:
    """A late request is committed as a refused case before the refusal is raised."""
    review = Review(requester_id=member, reason=reason, received_at=received_at, channel=channel)
    due = request_due(trade)
    late = deadlines.too_late("The written request", RULE, due)
    with transaction.atomic():
        if not deadlines.is_late(due, received_at):
            return _open(actor, review, trade, all_fills)
        cases.begin(review, f"Late request to review trade {trade.pk}", [member])
        review.trades.add(trade)
        cases.note(review, actor, f"Request refused. {late.detail}\n{reason}", RULE)
        cases.move(review, "refused", closed=True)
    raise RefusedOnRecord(late.reason, late.rule, late.detail)


def _open(actor: User, review: Review, trade: Trade, all_fills: bool) -> Review:
    named = Trade.objects.filter(pk=trade.pk)
    fills = named
    if all_fills:
        orders = trade.executions.filter(member=review.requester_id).values("order")
        window = request_due(trade) - trade.at
        fills = Trade.objects.filter(
            Q(pk=trade.pk) | Q(pk__in=Event.objects.filter(order__in=orders).values("trade")),
            at__gte=review.received_at.replace(microsecond=0) - window,
        )
    corrections.lock(fills)
    heard = Review.objects.filter(against=None, trades__in=fills).exclude(status="refused")
    taken = set(heard.values_list("trades", flat=True))
    void = corrections.void_among(fills)
    if trade.pk in taken:
        raise Refused("already_requested", RULE, "A review of this trade has been asked for.")
    if trade.pk in void:
        raise Refused("already_void", RULE, "This trade is void.")
    trades = list(fills.exclude(pk__in=[*taken, *void]))

    title = f"Review of {'trades' if len(trades) > 1 else 'a trade'} in {trade.security_id}"
    cases.begin(review, title)
    review.trades.set(trades)
    review.parties.set(parties_to(review.trades.all()))
    text = f"Written request received ({review.channel}) at {cases.spoken(review.received_at)}"
    cases.note(review, actor, f"{text}\n{review.reason}", RULE)
    for party in review.parties.all():
        since = review.received_at if party == review.requester else None
        minutes, label = review.rules.erroneous_documents_minutes, "Documents"
        papers = deadlines.start(
            review, "documents", label, "XXA 7(b)(3)", party, minutes=minutes, since=since
        )
        due = f"Send any papers by {cases.spoken(papers.due_at)}."
        cases.tell(review, [party], f"{review.requester} asks for a review", due)
    if checks.inside_bands(review.trades.all()):
        text = (
            "A trade inside its price bands stands, unless the officer finds that they were wrong"
        )
        cases.note(review, None, text, checks.BANDS)
    if review.parties.count() > 1:
        cases.note(review, None, "The other side is notified", "XXA 7(b)(2)")
    minutes = review.rules.erroneous_decision_minutes
    deadlines.start(review, "decision", "The decision", "XXA 7(c)", Role.OFFICER, minutes=minutes)
    cases.tell(review, officers.designated(), "a trade awaits your decision", review.title)
    return review


def open_files(review: Review) -> list[Deadline]:
    """The parties' periods for papers that a decision now would cut short."""
    periods = review.deadlines.filter(kind="documents", state="open").order_by("pk")
    return [period for period in periods if not deadlines.is_late(period.due_at)]


def propose(review: Review, outcome: str, **terms: Any) -> corrections.Proposal:
    cases.expect(review, review.decided_under, "pending")
    return checks.propose(review, review.trades.all(), outcome, **terms)


@transaction.atomic
def decide(
    actor: User,
    review: Review,
    *,
    outcome: str,
    reasons: str,
    confirmed: bool = False,
    bands_wrong: str = "",
    **terms: Any,
) -> None:
    officers.require_designated(actor)
    review = cases.lock(review)
    corrections.lock(review.trades.all())
    proposal = propose(review, outcome, **terms)
    reasons = checks.with_finding(proposal, reasons, bands_wrong)
    checks.require_confirmation(proposal, confirmed)
    early = _cut_files_short(actor, review)
    deadlines.meet(review, "documents")
    deadlines.meet(review, "decision")
    corrections.carry_out(actor, proposal, review.decided_under)
    review.rulings = [proposal.effect]
    cases.move(review, "decided")
    cases.decide(
        review,
        actor,
        outcome=outcome,
        summary=proposal.summary,
        reasons=reasons,
        rule=review.decided_under,
        recourse=early + appeals.open_first_window(review),
    )


def _cut_files_short(actor: User, review: Review) -> str:
    """Put it on the record, and return the sentences for the written decision."""
    periods = open_files(review)
    if not periods:
        return ""
    cases.note(review, actor, "Decided while a party could still send papers", "XXA 7(b)(3)")
    for period in periods:
        text = f"{period.member_id} had until {cases.spoken(period.due_at)} to send papers"
        cases.note(review, actor, text, period.rule, member=period.member_id)
    return (
        "This was decided before every party's time to send papers had run out (Rule XXA 7(b)(3))."
        " Papers can be added on appeal. "
    )

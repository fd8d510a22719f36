"""What a rule has lately decided, in the engine and in cases, as far as one user may know."""

from collections import Counter, defaultdict
from datetime import date, datetime, time
from typing import Any, NamedTuple

from django.db.models import Count, Q
from django.db.models.functions import TruncDate
from django.http import HttpRequest

from chxoffice.core import calendar
from chxoffice.members.models import Member
from chxoffice.ui.backoffice import may_see
from chxoffice.ui.navigation import in_office
from chxoffice.ui.tags import Named, words
from matching.securities.models import Security
from matching.trading import story, tallies
from matching.trading.models import Event, Order, Trade
from reviews.cases.models import Case, Entry
from reviews.registrations import quoting
from reviews.registrations.models import QuotingDay

DAYS = 10


class Outcome(NamedTuple):
    at: datetime
    subject: Any
    says: list[Any]  # words and records; a record is linked, if the reader has a page for it


class Outcomes:
    def __init__(self, request: HttpRequest, citation: str) -> None:
        user: Any = request.user
        self.user = user
        self.citation, self.is_behind = citation, False
        self.member = None if in_office(request) else user.member_id
        self._latest: list[Outcome] = []
        self._counts: defaultdict[date, Counter[str]] = defaultdict(Counter)
        if self.member or may_see(self.user, Order):
            self._add_events()
        self._add_entries()
        if citation == quoting.RULE and (self.member or may_see(self.user, QuotingDay)):
            self._add_breaches()

    @property
    def latest(self) -> list[Outcome]:
        return sorted(self._latest, key=lambda each: each.at, reverse=True)[: tallies.LATEST]

    @property
    def by_day(self) -> list[tuple[date, int, list[tuple[str, int]]]]:
        days = sorted(self._counts.items(), reverse=True)[:DAYS]
        return [(day, kinds.total(), kinds.most_common()) for day, kinds in days]

    def _add_events(self) -> None:
        found = tallies.Outcomes(self.citation, self.member or tallies.EXCHANGE)
        self.is_behind = found.is_behind
        self._latest += map(_of_event, found.latest())
        for day, kind, count in found.by_day(DAYS):
            self._counts[day]["traded" if kind == "trade" else words(kind)] += count

    def _add_entries(self) -> None:
        entries = Entry.objects.filter(rule=self.citation)
        if self.member:
            own = Q(shared=True) | Q(member=self.member)
            entries = entries.filter(own, case__parties=self.member)
        else:
            entries = entries.filter(case__in=Case.objects.filter(Case.inside(self.user)))
        for entry in entries.select_related("case").order_by("-pk")[: tallies.LATEST]:
            case = Named(entry.case, f"Case {entry.case_id}")
            self._latest.append(Outcome(entry.at, case, [entry.text.partition("\n")[0]]))
        days = entries.values_list(TruncDate("at", tzinfo=calendar.CHICAGO)).annotate(Count("pk"))
        for day, count in days:
            self._counts[day]["in cases"] += count

    def _add_breaches(self) -> None:
        days = QuotingDay.objects.filter(breach=True).select_related("registration")
        days = days.filter(registration__member=self.member) if self.member else days
        for each in days[: tallies.LATEST]:
            text = f"Two-sided for {each.record.percent} of the day: {each.verdict}."
            self._latest.append(Outcome(calendar.at(each.day, time.max), each, [text]))
        for day, count in days.order_by().values_list("day").annotate(Count("pk")):
            self._counts[day]["in breach"] += count


def _of_event(row: Event) -> Outcome:
    event = row.seen_by(row.member_id)
    security = [Named(Security(pk=event["symbol"]), event["symbol"])] if event["symbol"] else []
    if event["event"] == "corrected":
        return Outcome(row.at, Trade(pk=row.trade_id), [*security, f"is now {event['status']}"])
    if event["event"] == "trade":
        buyer, seller = (Named(Member(pk=event[side]), event[side]) for side in ("buyer", "seller"))
        bought, price = f"bought {event['quantity']:,}", f"at ${event['price']} from"
        return Outcome(row.at, Trade(pk=row.trade_id), [buyer, bought, *security, price, seller])
    named = row.order or " ".join(filter(None, [event.get("member"), event.get("id")]))
    return Outcome(row.at, named, [*security, story.sentence(event, event.get("side", ""))])

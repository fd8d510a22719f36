"""What is on the calendar, as one member of staff may see it."""

from collections.abc import Iterator
from datetime import date, datetime, time
from typing import NamedTuple

from django.db.models import Count, F, Q

from chxoffice.core import calendar, clock, closures
from chxoffice.core.citations import rule_url
from chxoffice.members.models import User
from chxoffice.ui.backoffice import address, may_see
from matching.engine.rules.hours import CLOSED
from reviews.cases.models import Case, Deadline
from reviews.discipline.models import Hearing, Proceeding
from reviews.eligibility.models import Change
from reviews.filings.models import ENDED, Filing

KINDS = {
    "closure": "Closure or holiday",
    "operative": "Operative date",
    "hearing": "Hearing",
    "deadline": "Deadline",
}


class Item(NamedTuple):
    key: str  # it stays the same when the item moves
    kind: str
    when: date  # a datetime, unless it is for the whole day
    title: str
    link: str
    details: tuple[str, ...] = ()
    place: str = ""
    version: int = 0  # it grows with each change

    @property
    def at(self) -> datetime | None:
        return self.when if isinstance(self.when, datetime) else None

    @property
    def day(self) -> date:
        return clock.date_of(self.at) if self.at else self.when


class Days(NamedTuple):
    first: date
    last: date

    def moments(self, field: str) -> Q:
        starts, ends = calendar.span(self.first, self.last)
        return Q(**{f"{field}__gte": starts, f"{field}__lt": ends})


def records(user: User, days: Days) -> list[Item]:
    sources = (_closures, _filings, _changes, _hearings, _deadlines)
    return [item for source in sources for item in source(user, days)]


def holidays(days: Days) -> Iterator[Item]:
    """The NYSE's, with its early closes."""
    usual = calendar.TradingCalendar()
    for year in range(days.first.year, days.last.year + 1):
        for day, name in calendar.day_names(year).items():
            if days.first <= day <= days.last and day.weekday() < 5:
                early = usual.early_close(day) if usual.is_trading_day(day) else None
                yield _closed(f"holiday-{day}", day, early, name, rule_url(CLOSED.rule))


def _closed(key: str, day: date, early: time | None, why: str, link: str) -> Item:
    if early is None:
        return Item(key, "closure", day, f"Closed: {why}", link)
    hour = f"The primary market closes at {early:%H:%M} Chicago time."
    return Item(key, "closure", day, f"Early close: {why}", link, (hour,))


def _closures(user: User, days: Days) -> Iterator[Item]:
    for each in closures.standing().filter(date__range=days):
        yield _closed(f"closure-{each.pk}", each.date, each.early_close, each.reason, address(each))


def _filings(user: User, days: Days) -> Iterator[Item]:
    """The rulebook follows a filing on a trading day after it is operative: both days are given."""
    never = Q(enactment__ends__isnull=False, enactment__ends__lte=F("enactment__starts"))
    filings = Filing.objects.filter(Case.inside(user)).exclude(never & Q(status__in=ENDED))
    filings = filings.filter(Q(operative_on__range=days) | Q(enactment__starts__range=days))
    for filing in filings.select_related("enactment").annotate(version=Count("timeline")):
        dates = {"operative": (filing.operative_on, "is operative")}
        if (held := filing.enactment) and held.ever_holds:
            dates["effect"] = held.starts, "takes effect in the rulebook"
        for name, (day, words) in dates.items():
            if day and days.first <= day <= days.last:
                key, title = f"{name}-{filing.pk}", f"{filing.number} {words}"
                about = (filing.description,)
                yield Item(key, "operative", day, title, address(filing), about, "", filing.version)


def _changes(user: User, days: Days) -> Iterator[Item]:
    changes = Change.objects.filter(called_off_at=None, effective_on__range=days)
    for change in changes if may_see(user, Change) else ():
        who = change.specialist_id or change.market
        title, day = f"{change} ({who})" if who else str(change), change.effective_on
        yield Item(
            f"change-{change.pk}", "operative", day, title, address(change), (change.reason,)
        )


def _hearings(user: User, days: Days) -> Iterator[Item]:
    cases = Proceeding.objects.filter(Case.inside(user), days.moments("hearing_at"))
    for case in cases.prefetch_related("hearings").annotate(version=Count("timeline")):
        assert case.hearing_at
        hearing, link = Hearing.last_of(case), address(case)
        key, title = f"hearing-{case.pk}", f"Hearing, case {case.pk}"
        details = case.title, *hearing.particulars
        yield Item(
            key, "hearing", case.hearing_at, title, link, details, hearing.place, case.version
        )


def _deadlines(user: User, days: Days) -> Iterator[Item]:
    """Those still open, but for the ones that stand for a hearing or an operative date."""
    running = Deadline.seen_by(user).filter(days.moments("due_at"), state=Deadline.State.OPEN)
    running = running.exclude(kind="hearing", business_days=None).exclude(kind="operative")
    for each in running.annotate(version=Count("case__timeline")):
        key, title = f"deadline-{each.pk}", f"{each.label}, case {each.case_id}"
        details = each.case.title, f"Owed by: {each.member_id or each.get_role_display()}"
        link = each.case.get_absolute_url()
        yield Item(key, "deadline", each.due_at, title, link, details, version=each.version)

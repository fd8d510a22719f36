"""The one calendar: the NYSE's holidays and early closes in Chicago time, plus staff closures.

This module needs no database, so `replay` can use it. `closures.calendar()` adds the closures.
"""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

from holidays.financial.ny_stock_exchange import NYSE

CHICAGO = ZoneInfo("America/Chicago")
NEW_YORK = ZoneInfo("America/New_York")
FIRST_YEAR, LAST_YEAR = 1970, 2100  # the span for which holidays are known


class TradingCalendar:
    def __init__(self, closures: Iterable[tuple[date, time | None]] = ()) -> None:
        """Each closure is a date and the primary market's close; None: closed all day."""
        self._closures: dict[date, list[time | None]] = {}
        for day, early_close in closures:
            self._closures.setdefault(day, []).append(early_close)

    def is_trading_day(self, day: date) -> bool:
        closed = day in _holidays(day.year) or None in self._closures.get(day, ())
        return day.weekday() < 5 and not closed

    def early_close(self, day: date) -> time | None:
        """When the primary market closes, if that is earlier than usual."""
        times = [_early_closes(day.year).get(day), *self._closures.get(day, ())]
        return min(filter(None, times), default=None)

    def add_trading_days(self, day: date, count: int) -> date:
        """The count-th trading day after this date, or before it if the count is negative."""
        step = timedelta(days=1 if count > 0 else -1)
        for _ in range(abs(count)):
            day += step
            while not self.is_trading_day(day):
                day += step
        return day

    def next_trading_day(self, day: date) -> date:
        return self.add_trading_days(day, 1)


def at(day: date, clock: time = time.min) -> datetime:
    """A Chicago clock time in UTC, where adding minutes is safe across a clock change."""
    return datetime.combine(day, clock, CHICAGO).astimezone(UTC)


def span(first: date, last: date | None = None) -> tuple[datetime, datetime]:
    """From the midnight that begins the first day to the one that ends the last."""
    return at(first), at((last or first) + timedelta(days=1))


def spoken(moment: datetime) -> str:
    return f"{moment.astimezone(CHICAGO):%Y-%m-%d %H:%M:%S} Chicago time"


@cache
def _holidays(year: int) -> frozenset[date]:
    return frozenset(NYSE(years=year))


@cache
def _early_closes(year: int) -> dict[date, time]:
    """The library gives the hour only in the day's name: "... (markets close at 1:00pm)"."""
    closes = {}
    for day, name in NYSE(years=year, categories="half_day", language="en_US").items():
        hour, minute, half = re.findall(r"(\d+):(\d+)([ap])m", name)[0]
        clock = time(int(hour) % 12 + (12 if half == "p" else 0), int(minute))
        closes[day] = datetime.combine(day, clock, NEW_YORK).astimezone(CHICAGO).time()
    return closes


@cache
def day_names(year: int) -> dict[date, str]:
    """What each holiday and each of the NYSE's own early closes is called."""
    days = NYSE(years=year, categories=("public", "half_day"), language="en_US")
    return {day: name.partition(" (markets")[0] for day, name in days.items()}

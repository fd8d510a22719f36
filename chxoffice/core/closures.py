"""The calendar as staff have amended it."""

from datetime import datetime, time

from django.db.models import QuerySet
from django.dispatch import Signal

from chxoffice.core import clock
from chxoffice.core.calendar import TradingCalendar, at
from chxoffice.core.models import Closure

# Sent in the transaction that adds or undoes a closure, so that deadlines move with it. `reopened`
# is the date, if one has become a business day again.
changed = Signal()


def standing() -> QuerySet[Closure]:
    return Closure.objects.filter(reopening=None)


def calendar() -> TradingCalendar:
    return TradingCalendar(standing().values_list("date", "early_close"))


def status(closure: Closure, now: datetime | None = None) -> str:
    """`ahead`, `begun` or `undone`. A whole day's closure begins at midnight."""
    if hasattr(closure, "reopening"):
        return "undone"
    begins = at(closure.date, closure.early_close or time.min)
    return "ahead" if (now or clock.now()) < begins else "begun"

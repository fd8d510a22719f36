"""The calendar as staff have amended it."""

from django.dispatch import Signal

from chxoffice.core.calendar import TradingCalendar
from chxoffice.core.models import Closure

changed = Signal()  # sent in the transaction that adds a closure, so that deadlines move with it


def calendar() -> TradingCalendar:
    return TradingCalendar(Closure.objects.values_list("date", "early_close"))

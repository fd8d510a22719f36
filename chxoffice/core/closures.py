"""The calendar as staff have amended it."""

from chxoffice.core.calendar import TradingCalendar
from chxoffice.core.models import Closure


def calendar() -> TradingCalendar:
    return TradingCalendar(Closure.objects.values_list("date", "early_close"))

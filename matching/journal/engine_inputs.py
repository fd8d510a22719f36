"""The rulebook and the calendar, in the engine's terms."""

from datetime import date

from chxoffice.core.calendar import TradingCalendar
from chxoffice.rulebook import filed
from matching.engine import commands
from matching.engine.rulebook import Parameters


def filed_parameters() -> Parameters:
    return Parameters.read(filed.parameters())


def day_command(calendar: TradingCalendar, day: date) -> commands.Day:
    return commands.Day(
        date=day, trading=calendar.is_trading_day(day), early_close=calendar.early_close(day)
    )

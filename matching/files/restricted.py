"""Nasdaq's daily list of stocks restricted under Rule 201. A time with no zone is New York's."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime, time
from typing import Any

from chxoffice.core import clock, closures
from chxoffice.core.calendar import NEW_YORK
from chxoffice.rulebook import versions
from chxoffice.tables.reading import Column, Row
from chxoffice.tables.text import BadFile
from matching.engine import commands
from matching.files.listed import SYMBOL, ListedImport, state_of
from matching.securities.models import Security


class RestrictedImport(ListedImport):
    action = "Short sales restricted"
    columns = [
        SYMBOL,
        Column("trigger_time", ["triggered at", "trigger date"], "stamp", required=True),
    ]
    month_first = ["trigger time"]

    def unwanted(self, cells: Mapping[str, str]) -> str:
        """The list ends with the time at which it was made."""
        is_stamp = cells["symbol"][:1].isdigit() and len(cells["symbol"]) > 7
        return "trailer line" if is_stamp and not cells["trigger_time"] else ""

    def plan(self, rows: Iterable[Row]) -> None:
        self.today, days = clock.today(), closures.calendar()
        if versions.parameters(self.today)["short_sale_test"] != "rule_201":
            raise BadFile("Rule MR 1 is not in force, so no stock can be restricted.")
        latest: dict[Security, tuple[date, Row]] = {}  # a stock may be set off again the next day
        for row in self.listed(rows):
            security, day = row.values["symbol"], self._day_of(row)
            if day is None:
                continue
            if (last := days.next_trading_day(day)) < self.today:
                self.account.leave_out(row.line, "expired restriction", security.pk)
            elif not security.has_open_book or security.price_test == Security.PriceTest.NONE:
                self.account.leave_out(row.line, "exempt stock", security.pk)
            elif security in latest:
                self.account.leave_out(row.line, "repeated symbol", security.pk)
                latest[security] = max(last, latest[security][0]), row
            else:
                latest[security] = last, row
        for security, (last, row) in latest.items():
            was = state_of(security).restricted_through(days, self.today)
            self.tell(row, security, {"restricted_through": (was, max(last, was or last))})

    def _day_of(self, row: Row) -> date | None:
        day, at, zone = row.values["trigger_time"]
        if day is None or not 1990 <= day.year <= self.today.year:
            self.table.fault(row.line, "trigger_time", "Give its date, which cannot lie ahead")
            return None
        moment = datetime.combine(day, at or time.min, zone or NEW_YORK)
        if (day := moment.astimezone(NEW_YORK).date()) > self.today:
            self.table.fault(row.line, "trigger_time", f"It is after today, {self.today}")
            return None
        return day

    def command(self, symbol: str, changes: dict[str, Any]) -> commands.Restriction:
        return commands.Restriction(
            symbol=symbol, last_day=changes["restricted_through"] == self.today
        )

"""Numbers, dates and times as people write them. Each reader raises ValueError with the cause.

What one cell leaves open, such as 1,250 or 01/02/2024, the rest of its file may settle.
"""

import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any
from zoneinfo import ZoneInfo

from dateutil import parser

from chxoffice.core.calendar import FIRST_YEAR, LAST_YEAR

NUMBER = re.compile(r"[0-9.,]*[0-9][0-9.,]*")
GROUPED = r"[1-9][0-9]{{0,2}}(\{0}[0-9]{{3}})+"
NUMERIC_DATE = re.compile(r"([0-9]{1,2})([/.-])([0-9]{1,2})\2([0-9]{4}|[0-9]{2})\b")
YES, NO = {"y", "yes", "true", "1", "x"}, {"n", "no", "false", "0"}
ZONES = dict.fromkeys(["ET", "EST", "EDT"], "America/New_York")
ZONES |= dict.fromkeys(["CT", "CST", "CDT"], "America/Chicago")
EXCEL_EPOCH = date(1899, 12, 30)


def _zone(name: str | None, offset: int | None) -> Any:
    """dateutil would drop a name that it does not know, and so shift the time."""
    if offset is not None or name is None:
        return offset
    if name not in ZONES:
        raise ValueError(name)
    return ZoneInfo(ZONES[name])


def _bare(text: str) -> str:
    return re.sub(r"[\s'\u2019$]|USD", "", text).removeprefix("+")


def _decimal_mark(text: str) -> str | None:
    """The decimal mark that this number proves, if it proves one."""
    marks = [c for c in text if c in ".,"]
    if not marks or not NUMBER.fullmatch(text):
        return None
    if marks.count(marks[-1]) > 1:
        return "." if marks[-1] == "," else ","
    return None if re.fullmatch(GROUPED.format(marks[-1]), text) else marks[-1]


class Conventions:
    def __init__(
        self, delimiter: str, numbers: Iterable[str], dates: Iterable[str], date_order: str = ""
    ) -> None:
        self.delimiter = delimiter
        marks = {_decimal_mark(_bare(text)) for text in numbers} - {None}
        self.decimal = marks.pop() if len(marks) == 1 else None
        parts = [match for text in dates if (match := NUMERIC_DATE.match(text))]
        orders = {"dmy" for p in parts if int(p[1]) > 12 or p[2] == "."}
        orders |= {"mdy" for p in parts if int(p[3]) > 12}
        self.date_order = date_order or (orders.pop() if len(orders) == 1 else "")

    def number(self, text: str, whole: bool = False) -> Decimal:
        bare = _bare(text)
        if re.fullmatch(r"[0-9](?:[.,][0-9]+)?[eE][-+]?[0-9]{1,2}", bare):
            return Decimal(bare.replace(",", "."))
        if not NUMBER.fullmatch(bare) or len(bare) > 40:
            raise ValueError(f"“{text}” is not a positive number")
        mark = _decimal_mark(bare) or self.decimal or self._likely_mark(text, bare, whole)
        group = "," if mark == "." else "."
        integer, _, fraction = bare.partition(mark)
        if not (fraction or "0").isdigit() or (
            group in integer and not re.fullmatch(GROUPED.format(group), integer)
        ):
            raise ValueError(f"“{text}” is not a number")
        return Decimal(f"{integer.replace(group, '') or 0}.{fraction or 0}")

    def _likely_mark(self, text: str, bare: str, whole: bool) -> str:
        """For one mark before three digits, in a file that has no other clue."""
        if bare.isdigit() or self.delimiter in ("", ","):
            return "."
        if whole and ("," in bare or self.delimiter == ";"):
            return "." if "," in bare else ","  # nobody gives a count three decimal places
        if not whole and "." in bare and self.delimiter != ";":
            return "."
        raise ValueError(f"“{text}” is ambiguous: is its mark a decimal point, or for thousands?")

    def whole(self, text: str) -> int:
        number = self.number(text, whole=True)
        if number != number.to_integral_value():
            raise ValueError(f"“{text}” is not a whole number")
        return int(number)

    def moment(self, text: str) -> datetime:
        """A date, with any time and offset that it has."""
        if re.fullmatch(r"[0-9]{5}", text):
            return datetime.combine(EXCEL_EPOCH + timedelta(days=int(text)), time())
        parts = NUMERIC_DATE.match(text)
        day_first = bool(parts) and self.date_order == "dmy"
        numbers = {int(parts[1]), int(parts[3])} if parts else set()
        if len(numbers) == 2 and max(numbers) <= 12 and not self.date_order:
            raise ValueError(f"“{text}” is ambiguous: say whether the day or the month is first")
        try:  # a part that is missing shows as a difference between the two
            first, second = (
                parser.parse(text[:100], default=day, dayfirst=day_first, tzinfos=_zone)
                for day in (datetime(2000, 1, 1), datetime(2004, 3, 3))  # noqa: DTZ001
            )
            if first == second and FIRST_YEAR <= first.year < LAST_YEAR:
                return first
        except (ValueError, OverflowError, ArithmeticError):
            pass
        raise ValueError(f"“{text}” is not a date")

    def day(self, text: str) -> date:
        return self.moment(text).date()

    def clock(self, text: str) -> time:
        if re.fullmatch(r"0?[.,][0-9]+", text):  # a spreadsheet's fraction of a day
            seconds = min(round(Decimal(text.replace(",", ".")) * 86400), 86399)
            return time(seconds // 3600, seconds // 60 % 60, seconds % 60)
        try:
            if ":" in text:
                return parser.parse(text[:100], ignoretz=True).time()
        except (ValueError, OverflowError, ArithmeticError):
            pass
        raise ValueError(f"“{text}” is not a time of day")

    def flag(self, text: str) -> bool:
        if text.casefold() not in YES | NO:
            raise ValueError(f"“{text}” is not yes or no")
        return text.casefold() in YES

    def text(self, text: str) -> str:
        return text

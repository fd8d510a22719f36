"""Numbers, dates and times as people write them. Each reader raises ValueError with the cause.

What one cell leaves open, such as 1,250 or 01/02/2024, the rest of its file may settle.
"""

import re
from collections.abc import Iterable
from datetime import date, datetime, time, tzinfo
from decimal import Decimal

from chxoffice.tables import times
from chxoffice.tables.times import EXCEL_EPOCH as EXCEL_EPOCH
from chxoffice.tables.times import NUMERIC_DATE as NUMERIC_DATE
from chxoffice.tables.times import ZONES as ZONES

NUMBER = re.compile(r"[0-9.,]*[0-9][0-9.,]*")
GROUPED = r"[1-9][0-9]{{0,2}}(\{0}[0-9]{{3}})+"
YES, NO = {"y", "yes", "true", "1", "x"}, {"n", "no", "false", "0"}
SPACED = re.compile(r"(?<=[0-9])[\s'\u2019](?=[0-9]{3}(?![0-9]))")  # between thousands


def _bare(text: str) -> str:
    return SPACED.sub("", re.sub(r"\$|USD", "", text).strip().removeprefix("+"))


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
        parts = [match for text in dates if (match := NUMERIC_DATE.search(text))]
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
        if (
            not whole
            and mark == ","
            and self.delimiter != ";"
            and re.fullmatch(r"[0-9]+\.[0-9]{3}", bare)
        ):
            raise ValueError(f"“{text}” is ambiguous: the file has decimal commas too")
        group = "," if mark == "." else "."
        integer, _, fraction = bare.partition(mark)
        if not (fraction or "0").isdigit() or (
            group in integer and not re.fullmatch(GROUPED.format(group), integer)
        ):
            raise ValueError(f"“{text}” is not a number")
        return Decimal(f"{integer.replace(group, '') or 0}.{fraction or 0}")

    def _likely_mark(self, text: str, bare: str, whole: bool) -> str:
        """For one mark before three digits, in a file that has no other clue."""
        if bare.isdigit() or (self.delimiter in ("", ",") and not (whole and "." in bare)):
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

    def stamp(self, text: str) -> times.Stamp:
        """A date, a time or both, with any zone."""
        return times.read(text, self.date_order)

    def moment(self, text: str) -> datetime:
        """A date, with any time and offset that it has."""
        day, clock, zone = self.stamp(text)
        if day is None:
            raise ValueError(f"“{text}” is not a date")
        return datetime.combine(day, clock or time(), zone)

    def day(self, text: str) -> date:
        return self.moment(text).date()

    def clock(self, text: str) -> time:
        """A time of day, with any zone that it has."""
        day, clock, zone = self.stamp(text)
        if clock is None or day:
            raise ValueError(f"“{text}” is not a time of day{' alone' if clock else ''}")
        return clock.replace(tzinfo=zone)

    def zone(self, text: str) -> tzinfo:
        if zone := times.zone(text):
            return zone
        raise ValueError(f"“{text}” is not a time zone, such as ET, UTC or -05:00")

    def flag(self, text: str) -> bool:
        if text.casefold() not in YES | NO:
            raise ValueError(f"“{text}” is not yes or no")
        return text.casefold() in YES

    def text(self, text: str) -> str:
        return text

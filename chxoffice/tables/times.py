"""Dates and times as people write them. Whatever part a cell gives is kept, its zone included."""

import re
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal
from functools import cache, lru_cache
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from dateutil import parser

from chxoffice.core.calendar import FIRST_YEAR, LAST_YEAR

EXCEL_EPOCH = date(1899, 12, 30)
NUMERIC_DATE = re.compile(r"(?<![0-9:./-])([0-9]{1,2})([/.-])([0-9]{1,2})\2([0-9]{4}|[0-9]{2})\b")
# People write EST in July too, so a name is the place and not a fixed offset.
ZONES = {
    name: place
    for place, names in {
        "America/New_York": "ET,EST,EDT,EASTERN,NEW YORK,NY",
        "America/Chicago": "CT,CST,CDT,CENTRAL,CHICAGO",
        "America/Denver": "MT,MST,MDT,MOUNTAIN",
        "America/Los_Angeles": "PT,PST,PDT,PACIFIC",
        "Europe/London": "BST,LONDON",
        "Europe/Paris": "CET,CEST",
        "UTC": "Z,UTC,GMT",
    }.items()
    for name in names.split(",")
}
OFFSET = re.compile(r"(?:GMT|UTC)? ?([-+])([01]?[0-9])(?::?([0-5][0-9]))?", re.IGNORECASE)
# What follows a time of day: an offset, a name, both, or those and a year.
AFTER_TIME = re.compile(
    r"(.*?(?:[0-9]:[0-9]{2}(?::[0-9]{2})?(?:[.,][0-9]+)?(?: ?[AP]\.?M\b\.?)?+|[0-9] ?[AP]M\b))"
    r" ?(?:(?:[A-Z]{1,4} ?)?([-+][0-9:]+)(?: ?[(\[].*[)\]]| [A-Z]+)?|\(?([A-Z][A-Z_/ ]*?)\)?)"
    r"( [0-9]{4})?",
    re.IGNORECASE,
)


class Stamp(NamedTuple):
    day: date | None = None
    clock: time | None = None
    zone: tzinfo | None = None


def zone(name: str) -> tzinfo | None:
    if offset := OFFSET.fullmatch(name):
        size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(-size if offset[1] == "-" else size)
    name = re.sub(r"( STANDARD| DAYLIGHT)? TIME$", "", name.upper())
    place = _places().get(name) if "/" in name else ZONES.get(name)
    return ZoneInfo(place) if place else None


@lru_cache(maxsize=2**12)
def read(text: str, date_order: str = "") -> Stamp:
    """Raises ValueError with the cause."""
    day_first = _is_day_first(text, date_order)
    try:
        stamp = _counted(text) or _written(" ".join(text.split()), day_first)
        if stamp.day is None or FIRST_YEAR <= stamp.day.year < LAST_YEAR:
            return stamp
        why = f" from {FIRST_YEAR} to {LAST_YEAR - 1}"
    except LookupError as unknown:
        why = f" in a known zone: write {unknown.args[0]} as an offset, such as -05:00"
    except (ValueError, ArithmeticError):
        why = ""
    raise ValueError(f"“{text}” is not a date or time{why}")


def check_clock(text: str) -> None:
    """Under a heading that says time, digits alone may be seconds, HHMMSS or a date."""
    if re.fullmatch(r"[0-9]{5,6}([.,][0-9]{1,3})?|[0-9]{1,2}(\.[0-9]{2}){2}", text):
        raise ValueError(f"“{text}” could be a date or a time of day: write it with colons")


def join(*stamps: Stamp | None) -> Stamp:
    """What the cells of one row say together. Raises ValueError if they disagree."""
    given = [stamp for stamp in stamps if stamp]
    if sum(stamp.clock is not None for stamp in given) > 1:  # a spreadsheet's date is a midnight
        dates = [stamp for stamp in given if stamp.day and stamp.clock == time()]
        given = [Stamp(s.day) if dates and s is dates[0] else s for s in given]
    parts: list[Any] = []
    for place, name in enumerate(("dates", "times")):
        if len(values := {stamp[place] for stamp in given} - {None}) > 1:
            raise ValueError(f"The row gives two {name}: {' and '.join(sorted(map(str, values)))}")
        parts.append(values.pop() if values else None)
    zones = [stamp.zone for stamp in given if stamp.zone]
    local = datetime.combine(parts[0] or date(FIRST_YEAR, 1, 1), parts[1] or time())
    if len({each.utcoffset(local) for each in zones}) > 1:
        raise ValueError(f"The row gives two time zones: {' and '.join(map(str, zones))}")
    return Stamp(parts[0], parts[1], zones[0] if zones else None)


@cache
def _places() -> dict[str, str]:
    return {name.upper(): name for name in available_timezones()}


def _is_day_first(text: str, date_order: str) -> bool:
    if not (parts := NUMERIC_DATE.search(text)):
        return False
    first, second = int(parts[1]), int(parts[3])
    if not date_order and first != second and max(first, second) <= 12:
        raise ValueError(f"“{text}” is ambiguous: say whether the day or the month is first")
    if {"mdy": first, "dmy": second}.get(date_order, 0) > 12:  # dateutil would swap them
        unit = "month" if date_order == "mdy" else "day"
        raise ValueError(f"“{text}” is not a date with the {unit} first")
    return date_order == "dmy"


def _counted(text: str) -> Stamp | None:
    """A spreadsheet's days since 1900, or Unix time in seconds or their thousandths and so on."""
    if found := re.fullmatch(r"(1[0-9]{9})(?:((?:[0-9]{3}){0,3})|[.,]([0-9]+))", text):
        at = datetime.fromtimestamp(int(found[1]), UTC)
        at += timedelta(microseconds=int((found[2] or found[3] or "").ljust(6, "0")[:6]))
        return Stamp(at.date(), at.time(), UTC)
    if not (found := re.fullmatch(r"([0-9]{5}|0?(?=[.,]))(?:[.,]([0-9]{1,30}))?", text)):
        return None
    day = EXCEL_EPOCH + timedelta(days=int(found[1])) if len(found[1]) == 5 else None
    if not found[2]:
        return Stamp(day)
    seconds = Decimal(f"0.{found[2]}") * 86400
    # A whole second, unless there are digits enough to tell that it is not one.
    exact = abs(seconds - round(seconds)) > Decimal(86400).scaleb(-len(found[2]))
    milliseconds = min(round(seconds * 1000) if exact else round(seconds) * 1000, 86_399_999)
    return Stamp(
        day, (datetime.fromtimestamp(0, UTC) + timedelta(milliseconds=milliseconds)).time()
    )


def _written(text: str, day_first: bool) -> Stamp:
    text = re.sub(r"^([0-9]{8})-([0-9]{2}:[0-9:.]{5,})$", r"\1 \2Z", text)  # FIX's, in UTC
    text, given = re.sub(r"(?<=:[0-9]{2}) (?=\.[0-9])", "", text).replace("\u2212", "-"), None
    if len(text) > 100 or re.search(r"(?<![0-9:])[0-9]+:[0-9]+[.,][0-9]", text):
        raise ValueError(text)  # minutes and seconds, all that a spreadsheet showed of the time
    text = re.sub(r"(?<![0-9])([0-9]{1,2})h([0-9]{2})\b", r"\1:\2", text)
    # The zone is taken off first: dateutil reads GMT-0500 as five hours east.
    found = AFTER_TIME.fullmatch(text)
    if found and re.search(r":(?!00|30|45)", found[2] or ""):
        raise ValueError(text)  # a span of time, since no zone has such an offset
    if found and (given := zone(found[2] or found[3])):
        text = found[1] + (found[4] or "")
    first, second = (  # a part that is missing shows as a difference between the two
        parser.parse(text, default=default, dayfirst=day_first, tzinfos=_plain_zone)
        for default in (datetime(2000, 1, 1, 0), datetime(2004, 3, 3, 1))  # noqa: DTZ001
    )
    same = [getattr(first, part) == getattr(second, part) for part in ("year", "month", "day")]
    timed = first.hour == second.hour
    if not all(same) and (any(same) or not timed):
        raise ValueError(text)
    day = first.date() if all(same) else None
    return Stamp(day, first.time() if timed else None, given or first.tzinfo)


def _plain_zone(name: str | None, offset: int | None) -> Any:
    """dateutil would drop a name that it does not know, and so shift the time."""
    if offset is not None or name is None:
        return offset
    if name not in ZONES:
        raise LookupError(name)
    return ZoneInfo(ZONES[name])

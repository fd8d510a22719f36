"""Days and times, as people type them."""

import re
from datetime import date, time, timedelta

from django.utils.dates import MONTHS, WEEKDAYS

from chxoffice.core import clock

FIRST_HOUR = 7  # "2:15" with no more said is in the afternoon
YEAR = r"(?P<year>(?:19[7-9]|20[0-9])[0-9])"
DAY = r"(?P<day>[0-9]{1,2})(?:st|nd|rd|th)?"
NAMES = {str(name).lower()[:n]: number for number, name in MONTHS.items() for n in (9, 4, 3)}
MONTH = rf"(?P<month>{'|'.join(NAMES)})\.?"
DAYS_OF_WEEK = [str(name).lower() for name in WEEKDAYS.values()]
DATES = [
    rf"{YEAR}-(?P<month>[0-9]{{1,2}})-{DAY}",
    rf"(?P<month>[0-9]{{1,2}})/{DAY}(?:/(?P<year>(?:19|20)?[0-9]{{2}}))?",
    rf"{MONTH} {DAY}(?:,? {YEAR})?",
    rf"{DAY} {MONTH}(?:,? {YEAR})?",
    rf"(?:last )?(?P<name>today|yesterday|{'|'.join(DAYS_OF_WEEK)})",
]
CLOCK = r"[0-9]{1,2}(?:(?::[0-9]{2}){1,2}(?: ?[ap]\.?m\.?)?| ?[ap]\.?m\.?)"
UNTIL = r"(?: ?[-\u2013] ?| to | and )"
HOUR = rf"(?:1[0-2]|[1-9])(?=[-\u2013]{CLOCK})"  # as in "2-3pm"
TIMES = rf"(?:between )?(?P<first>{CLOCK}|{HOUR})(?:{UNTIL}(?P<last>{CLOCK}))?"


class BadQuery(ValueError):
    pass


def take(pattern: str, text: str) -> tuple[re.Match[str] | None, str]:
    """The first whole words that fit, and the text without them."""
    found = re.search(rf"(?<![^\s\"“(])(?:{pattern})(?=[,.?!;)\"”]*(?:\s|$))", text, re.I)
    return found, f"{text[: found.start()]} {text[found.end() :]}" if found else text


def take_day(text: str) -> tuple[date | None, str]:
    """With no year, or by its name, it is the latest such day. A date outranks a weekday."""
    days = []
    for pattern in DATES:
        found, text = take(pattern, text)
        try:
            days += [_day(**found.groupdict())] if found else []
        except ValueError:
            raise BadQuery(f"{found and found[0]} is no date.") from None
    return next(iter(days), None), text


def _day(name: str = "", year: str | None = None, month: str = "", day: str = "") -> date:
    today, name = clock.today(), name.lower()
    if name in DAYS_OF_WEEK:
        return today - timedelta(days=(today.weekday() - DAYS_OF_WEEK.index(name)) % 7)
    if name:
        return today - timedelta(days=name == "yesterday")
    within = NAMES.get(month.lower()) or int(month), int(day)
    if year:  # with two digits, of the last eighty years or the next twenty
        latest = today.year + 20
        return date(int(year) if len(year) == 4 else latest - (latest - int(year)) % 100, *within)
    return date(today.year - (within > (today.month, today.day)), *within)


def take_times(text: str) -> tuple[time | None, time | None, str]:
    """A time, or the two ends of a stretch."""
    found, text = take(TIMES, text)
    if not found:
        return None, None, text
    first, last = _time(found["first"]), _time(found["last"]) if found["last"] else None
    if last and last < first:
        first = _time(found["first"], guessing=False)
    if last and last < first:
        raise BadQuery(f"{found[0]} ends before it begins.")
    return first, last, text


def _time(word: str, guessing: bool = True) -> time:
    hour, minute, second, *_ = map(int, [*re.findall("[0-9]+", word), "0", "0"])
    half = re.sub("[^ap]", "", word.lower())
    late = half == "p" or (guessing and not half and word[0] != "0" and hour < FIRST_HOUR)
    try:
        return time(
            hour % 12 + 12 * late if hour <= 12 and (half or late) else hour, minute, second
        )
    except ValueError:
        raise BadQuery(f"{word} is no time.") from None

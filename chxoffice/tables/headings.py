"""Which heading of a file is which column, and which is a slip for one."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from datetime import tzinfo
from difflib import SequenceMatcher
from typing import Any, NamedTuple

from chxoffice.tables import times

REMARK = re.compile(r"(.+?)\s*[(\[](.*)[)\]]")
# Words in their own right, though a letter away from some column.
PLAIN_WORDS = ("mid", "tier", "fill", "data", "modelid", "days")
UNITS = ("usd", "$", "us$", "dollars", "shares", "optional", "required")


class Column(NamedTuple):
    name: str
    aliases: Sequence[str] = ()  # other headings for it, the most telling first
    kind: str = "text"  # a reader of `Conventions`
    required: bool = False
    then: Callable[[Any], Any] = lambda value: value  # may raise ValueError
    blank: bool = False  # though required, a cell of it may be empty
    akin: str = ""  # a pattern: while the column is missing, a heading that has it is a slip
    check: Callable[[str], None] = lambda cell: None  # of the text as written; may raise ValueError
    loose: tuple[str, str] = (
        "",
        "",
    )  # a heading that is this column only if a cell has the pattern

    @property
    def keys(self) -> list[str]:
        return [key(name) for name in (self.name, *self.aliases)]


class Place(NamedTuple):
    column: Column
    cell: int
    zone: tzinfo | None = None  # as in "Time (ET)"


def key(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading).casefold()


def match(header: Sequence[str], columns: Sequence[Column]) -> list[Place]:
    parsed = [_parse(heading) for heading in header]
    places = []
    for column in columns:
        timed = column.kind == "stamp"
        keys = [
            name if timed or not zone else key(heading)
            for heading, (name, zone) in zip(header, parsed, strict=True)
        ]
        if found := next((name for name in column.keys if name in keys), None):
            cell = keys.index(found)
            places.append(Place(column, cell, parsed[cell][1] if timed else None))
    return places


def slips(
    header: Sequence[str], columns: Sequence[Column], foreign: Collection[str] = ()
) -> Iterator[tuple[str, Column]]:
    """Each unknown heading that is close to a column's. Publishers' own are `foreign`."""
    places = match(header, columns)
    taken, present = {place.cell for place in places}, {place.column.name for place in places}
    known = {name for column in columns for name in column.keys} | {
        *map(key, foreign),
        *PLAIN_WORDS,
    }
    for cell, heading in enumerate(header):
        if cell in taken or key(heading) in known or len(heading) > 100:
            continue
        remarked = REMARK.fullmatch(heading)
        name, scores = key(remarked[1] if remarked else heading), []
        for column in columns:
            score = max(_likeness(name, other) for other in column.keys)
            if column.name in present:  # beside the real one, it is more likely something else
                score *= 0.9 < score < 1
            elif column.akin and re.search(column.akin, heading.replace("_", " "), re.IGNORECASE):
                score = max(score, 0.8)
            scores.append(score)
        if max(scores) >= 0.8:
            yield heading, columns[scores.index(max(scores))]


def _parse(heading: str) -> tuple[str, tzinfo | None]:
    """A heading's key, without a unit that changes nothing, and the zone that it names."""
    if len(heading) > 100:
        return key(heading), None
    if found := REMARK.fullmatch(heading) or re.fullmatch(r"(.+)[ _](\S+)", heading):
        zone = times.zone(found[2])
        if zone or found[2].casefold() in UNITS[: None if heading[-1] in ")]" else 3]:
            return key(found[1]), zone
    if (found := re.fullmatch(r"(\w+?)[ _](time|timestamp)", heading, re.IGNORECASE)) and (
        zone := times.zone(found[1])
    ):
        return key(found[2]), zone
    return key(heading), None


def _likeness(name: str, other: str) -> float:
    if abs(len(name) - len(other)) > 2 or min(len(name), len(other)) < 3:
        return 0
    ratio = SequenceMatcher(None, name, other).ratio()
    if name[0] != other[0]:  # "rate" is no slip for "date", nor "change" for "exchange"
        return ratio if len(other) > 4 and (name[1:] == other[1:] or ratio >= 0.88) else 0
    one_slip = sorted(name) == sorted(other) or (len(name) == len(other) == 4 and ratio >= 0.75)
    return max(ratio, 0.8) if one_slip else ratio

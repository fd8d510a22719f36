"""What FIX 4.2 allows in the messages that the exchange takes, and how one breaks that."""

import re
from collections.abc import Callable
from typing import NamedTuple

from matching.gateway.fix import codec
from matching.gateway.fix.codec import Message

MESSAGE_TYPES = frozenset("0123456789ABCDEFGHJKLMNPQRSTVWXYZabcdefghijklm")
UNASSIGNED = {101, 220, 221, 222, *range(224, 231), *range(232, 262)}
OURS = {"9401": "P S Y M", "9402": "B S E", "9403": "Y N", "9404": ""}  # see docs/fix.md
TAGS = {str(tag) for tag in range(1, 447) if tag not in UNASSIGNED} | OURS.keys()

# A tag with a star is required.
HEADER = """8* 9* 35* 49* 56* 34* 52* 43 50 57 90 91 97 115 116 122 128 129 142 143 144 145 212 213
    347 369 370"""
TRAILER = frozenset(["89", "93", "10"])
_TEXT = "58 354 355"
_INSTRUMENT = "55* 22 48 65 106 107 167 200 201 202 205 206 207 223 231 348 349 350 351"
_ORDER = f"""11* 21* 40* 54* 60* {_INSTRUMENT} {_TEXT} 1 12 13 15 18 38 44 47 59 63 64
    76 77 78 79 80 99 100 109 110 111 114 120 121 126 152 168 192 193 203 204 210 211 336 376 377
    386 388 389 427 432 439 440"""
BODIES = {
    "0": "112",
    "1": "112*",
    "2": "7* 16*",
    "3": f"45* 371 372 373 {_TEXT}",
    "4": "36* 123",
    "5": _TEXT,
    "A": "98* 108* 95 96 141 372 383 384 385",
    "D": f"{_ORDER} 23 81 117 140 {' '.join(OURS)}",
    "F": f"11* 41* 54* 60* {_INSTRUMENT} {_TEXT} 1 37 38 66 76 109 152 376 377",
    "G": f"{_ORDER} 41* 37 66",
    "H": f"11* 54* {_INSTRUMENT} 1 37 76 109",
}
GROUPS = {"78": ("79", "80"), "386": ("336",), "384": ("372", "385")}  # the first begins each item
REPEATING = {tag for members in GROUPS.values() for tag in members}


_PATTERNS = {
    "[0-9]{1,17}": "7 16 34 36 45 78 90 93 95 98 108 201 203 204 205 212 348 350 354 369 373 383"
    " 384 386 427",
    "-?[0-9]{1,17}": "371",
    r"-?([0-9]{1,30}(\.[0-9]{0,30})?|\.[0-9]{1,30})": "12 38 44 80 99 110 111 140 152 192 202 210"
    " 211 223 231 389",
    ".": "13 21 40 47 54 59 63 77 81 206 385 388",
    "[YN]": "43 97 114 121 123 141 377",
    "[0-9]{8}": "64 193 432",
}
FORMATS: dict[str, Callable[[str], object]] = {
    **{tag: re.compile(each).fullmatch for each, tags in _PATTERNS.items() for tag in tags.split()},
    **dict.fromkeys(["52", "60", "122", "126", "168", "370"], codec.read_time),
}
VALUES = {
    tag: frozenset(values.split() if " " in values else values)
    for tag, values in {
        "13": "123",
        "18": "0123456789ABCDEFGILMNOPRSTUVW",
        "21": "123",
        "22": "123456789",
        "40": "123456789ABCDEFGHIP",
        "47": "ABCDEFHIJKLMNOPRSTUWXYZ",
        "54": "123456789",
        "59": "0123456",
        "63": "0123456789",
        "77": "CO",
        "81": "0123456",
        "98": "0123456",
        "167": "? BA CB CD CMO CORP CP CPP CS FHA FHL FN FOR FUT GN GOVT IET MF MIO MPO MPP MPT"
        " MUNI NONE OPT PS RP RVRP SL TD USTB WAR ZOO",
        "385": "RS",
        "388": "012345",
        "427": "012",
        **dict.fromkeys(["201", "203", "204"], "01"),
        **OURS,
    }.items()
    if values
}


class Fault(NamedTuple):
    """For a Reject. FIX 4.2 has no `reason` for some."""

    text: str
    reason: int | None = None
    tag: str | None = None


def _tags(text: str) -> tuple[frozenset[str], list[str]]:
    """Those allowed, and those required."""
    return frozenset(text.replace("*", "").split()), re.findall(r"(\d+)\*", text)


_HEADER, _IN_HEADER = _tags(HEADER)
_BODIES = {kind: _tags(text) for kind, text in BODIES.items()}
MOST_LAYOUTS = 1000
_sound: dict[tuple[str, ...], list[tuple[str, Callable[[str], object]]]] = {}


def missing(tag: str) -> Fault:
    return Fault("Required tag missing", 1, tag)


def out_of_range(tag: str | None) -> Fault:
    return Fault("Value is incorrect (out of range) for this tag", 5, tag)


def fault(message: Message) -> Fault | None:
    """Most messages have the very tags of an earlier one, and then only values are checked."""
    if (layout := (message.type, *[tag for tag, _ in message.pairs])) in _sound:
        fields = message.fields
        if all(fields.values()) and all(fits(fields[tag]) for tag, fits in _sound[layout]):
            return None
    found = _first_fault(message)
    is_plain = message.type in _BODIES and message.fields.keys().isdisjoint(
        [*GROUPS, *REPEATING, "18"]
    )
    if is_plain and not found and len(_sound) < MOST_LAYOUTS:
        _sound[layout] = [(tag, FORMATS[tag]) for tag in layout[1:] if tag in FORMATS]
        _sound[layout] += [(tag, VALUES[tag].__contains__) for tag in layout[1:] if tag in VALUES]
    return found


def _first_fault(message: Message) -> Fault | None:
    """Of a type that the exchange does not take, only the header is checked."""
    if message.type not in MESSAGE_TYPES:
        return Fault("Invalid MsgType", 11)
    allowed, required = _BODIES.get(message.type, (None, []))
    reached, seen = 0, set()
    for tag, value in message.pairs:
        part = 0 if tag in _HEADER else 2 if tag in TRAILER else 1
        if part < reached:
            return Fault("Tag specified out of required order", tag=tag)
        reached = part
        if part == 1:
            if allowed is None:
                continue
            if tag not in allowed:
                is_known = tag in TAGS
                return (
                    Fault("Tag not defined for this message type", 2, tag)
                    if is_known
                    else Fault("Invalid tag number", 0, tag)
                )
        if not value:
            return Fault("Tag specified without a value", 4, tag)
        if tag in FORMATS and not FORMATS[tag](value):
            return Fault("Incorrect data format for value", 6, tag)
        if tag in VALUES and not VALUES[tag].issuperset(
            value.split(" ") if tag == "18" else [value]
        ):
            return out_of_range(tag)
        if tag in seen and (tag not in REPEATING):
            return Fault("Tag appears more than once", tag=tag)
        seen.add(tag)
    for count, (first, *_) in GROUPS.items():
        if (
            (count in seen or first in seen)
            and count in (allowed or ())
            and (message.number(count) or 0) != sum(tag == first for tag, _ in message.pairs)
        ):
            return Fault("Incorrect NumInGroup count for repeating group", tag=count)
    return next((missing(tag) for tag in (*_IN_HEADER, *required) if tag not in seen), None)

"""Messages on the wire. Tags are kept as text, and values as UTF-8 that survives any bytes."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime
from functools import lru_cache

BEGIN = "FIX.4.2"
SOH = "\x01"
MAX_MESSAGE = 2**14  # bytes
# The field that gives a length, and the one after it, which may hold the separator.
DATA = {"93": "89", "90": "91", "95": "96", "212": "213", "445": "446"}
DATA |= {str(tag): str(tag + 1) for tag in range(348, 366, 2)}

Pair = tuple[str, str]

_HEAD = re.compile(rb"8=FIX[^\x01]{0,12}\x019=([0-9]{1,12})\x01")
_END = re.compile(rb"\x0110=[^\x01]{0,8}\x01")
_FIELD = re.compile(r"(?<![^\x01])(-?[0-9]{1,9})=([^\x01]*)\x01")
_TIME = re.compile(
    r"([0-9]{4})([0-9]{2})([0-9]{2})-([0-9]{2}):([0-9]{2}):([0-9]{2})(\.[0-9]{1,9})?"
)
_SECRET = re.compile(rb"(?<=\x0196=)[^\x01]+|(?<=\x01554=)[^\x01]+|chx_[0-9A-Za-z]+")


class TooLong(Exception):
    pass


class Message:
    def __init__(self, pairs: list[Pair]) -> None:
        self.pairs, self.type = pairs, pairs[2][1]
        self.fields = dict(reversed(pairs))  # of a tag that is repeated, the first
        self.get = self.fields.get

    def number(self, tag: str) -> int | None:
        text = self.get(tag, "")
        return int(text) if text.isascii() and text.isdigit() and len(text) < 18 else None

    def is_flagged(self, tag: str) -> bool:
        return self.get(tag) == "Y"


class Framer:
    """Cuts a stream into what look like messages. A wrong length spoils that one and the next."""

    def __init__(self, limit: int = MAX_MESSAGE) -> None:
        self._unread, self._limit = b"", limit

    def feed(self, data: bytes) -> list[bytes]:
        """Raises TooLong. What is not inside a message is dropped."""
        buffer, start, found = self._unread + data, 0, list[bytes]()
        while head := _HEAD.search(buffer, start):
            end = (
                _END.search(buffer, head.end() + int(head[1]) - 1)
                if int(head[1]) <= self._limit
                else None
            )
            if max(int(head[1]), (end.end() if end else len(buffer)) - head.start()) > self._limit:
                raise TooLong
            if end is None:
                self._unread = buffer[head.start() :]
                return found
            found.append(buffer[head.start() : (start := end.end())])
        self._unread = buffer[max(start, len(buffer) - 40) :]  # enough for a head that is cut
        return found


def parse(raw: bytes) -> Message | None:
    """None: it is garbled."""
    head, trailer = _HEAD.match(raw), len(raw) - len("10=000\x01")
    if not head or head.end() + int(head[1]) != trailer:
        return None
    if raw[trailer:] != b"10=%03d\x01" % (sum(raw[:trailer]) % 256):
        return None
    pairs = _FIELD.findall(_text(raw))
    if not DATA.keys().isdisjoint(dict(pairs)):
        pairs = _with_data(raw)
    elif len(pairs) != raw.count(b"\x01"):
        return None
    return Message(pairs) if len(pairs) > 3 and pairs[2][0] == "35" else None


def _with_data(raw: bytes) -> list[Pair]:
    text, at = raw.decode("latin-1"), 0
    pairs: list[Pair] = []
    while at < len(text):
        if not (field := _FIELD.match(text, at)):
            return []
        end, (before, length) = field.end(2), pairs[-1] if pairs else ("", "")
        if DATA.get(before) == field[1] and re.fullmatch("[0-9]{1,6}", length):
            end = field.start(2) + int(length)
        if text[end : end + 1] != SOH:
            return []
        pairs.append((field[1], _text(raw[field.start(2) : end])))
        at = end + 1
    return pairs if pairs[-1][0] == "10" else []


def _text(raw: bytes) -> str:
    return raw.decode(errors="surrogateescape")


def join(pairs: Iterable[tuple[str, object]]) -> str:
    """Fields that have no value are left out."""
    return "".join(
        [f"{tag}={value}\x01" for tag, value in pairs if value is not None and value != ""]
    )


def frame(fields: str) -> bytes:
    """A whole message, from its fields between the length and the checksum."""
    body = fields.encode(errors="surrogateescape")
    raw = b"8=FIX.4.2\x019=%d\x01%b" % (len(body), body)
    return b"%b10=%03d\x01" % (raw, sum(raw) % 256)


@lru_cache(maxsize=64)
def stamp(at: datetime) -> str:
    return f"{at.astimezone(UTC):%Y%m%d-%H:%M:%S.%f}"[:-3]


@lru_cache(maxsize=1024)
def read_time(text: str) -> datetime | None:
    if not (parts := _TIME.fullmatch(text)):
        return None
    year, month, day, hour, minute, second = map(int, parts.groups()[:6])
    micro = int((parts[7] or ".")[1:7].ljust(6, "0"))
    try:
        return datetime(year, month, day, hour, minute, second - (second == 60), micro, UTC)
    except ValueError:
        return None


def masked(raw: bytes) -> bytes:
    """With stars for a token or password, wherever it is. Its length stays, so it can be framed."""
    if b"chx_" not in raw and b"\x0196=" not in raw and b"\x01554=" not in raw:
        return raw
    return _SECRET.sub(lambda secret: b"*" * len(secret[0]), raw)

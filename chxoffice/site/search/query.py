"""Reading what was typed, as in "a trade in NNN around 9:15"."""

import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta

from chxoffice.core import calendar, clock
from chxoffice.members.models import Member
from matching.engine.prices import Price
from matching.securities.lookup import stored
from matching.securities.models import Security
from matching.trading.filters import number_in

MAX_LENGTH, MAX_WORDS = 200, 12
KINDS = {
    word: kind
    for kind, words in {
        "trades": "trade trades",
        "orders": "order orders",
        "cases": "case cases",
        "members": "member members firm",
        "users": "user users",
        "securities": "security securities symbol",
        "rules": "rule rules",
    }.items()
    for word in words.split()
}
FILLERS = {
    *("a", "about", "an", "and", "around", "at", "by", "for", "from", "in", "near", "no"),
    *("number", "of", "on", "the", "to", "with"),
}
CLOCK = re.compile(r"([0-9]{1,2})(?::([0-9]{2}))?(?::([0-9]{2}))?(am|pm)?")
FIRST_HOUR = 7  # "2:15" with no more said is in the afternoon


class BadQuery(ValueError):
    pass


class Query:
    """A word may be read in several ways: ALFA is a member, and a word of a case's title too."""

    def __init__(self, text: str) -> None:
        self.text = text = " ".join(text.split())
        tokens = re.sub(r"(?i)(?<=[0-9]) ?([ap])\.?m\b\.?", r"\1m", text).split()
        if len(text) > MAX_LENGTH or len(tokens) > MAX_WORDS:
            raise BadQuery(f"Give at most {MAX_WORDS} words, and {MAX_LENGTH} characters.")
        self.kinds: set[str] = set()
        self.words: list[str] = []  # all but fillers, kinds and times
        self.numbers: list[int] = []
        self.symbols: list[str] = []
        self.members: list[str] = []
        self.price: Price | None = None
        self.day: date | None = None
        self.time: time | None = None
        for token in tokens:
            self._read(token.strip("\"'“”?!;").rstrip(",.") or token, alone=len(tokens) == 1)

    def _read(self, word: str, alone: bool) -> None:
        lower = word.lower()
        if lower in KINDS and not alone:
            self.kinds.add(KINDS[lower])
        elif (alone or word.isupper() or lower not in FILLERS) and not self._read_when(lower):
            self.words.append(word)
            if number := number_in(word):
                self.numbers.append(number)
            elif re.fullmatch(r"\$[0-9.]+|[0-9]+\.[0-9]+", word):
                with suppress(ValueError):
                    self.price = Price.parse(word.removeprefix("$"))
            elif word.isprintable():
                self.symbols += Security.objects.filter(pk=stored(word)).values_list(
                    "pk", flat=True
                )
                self.members += Member.objects.filter(pk=word.upper()).values_list("pk", flat=True)

    def _read_when(self, word: str) -> bool:
        try:
            if word in ("today", "yesterday"):
                self.day = clock.today() - timedelta(days=word == "yesterday")
            elif re.fullmatch(r"(19[7-9]|20[0-9])[0-9]-[0-9]{2}-[0-9]{2}", word):
                self.day = date.fromisoformat(word)
            elif (found := CLOCK.fullmatch(word)) and (found[2] or found[4]):
                hour, minute, second = (int(part or 0) for part in found.groups()[:3])
                late = found[4] == "pm" or (not found[4] and word[0] != "0" and hour < FIRST_HOUR)
                hour = hour % 12 + 12 * late if found[4] and hour <= 12 else hour + 12 * late
                self.time = time(hour, minute, second)
            else:
                return False
        except ValueError:
            raise BadQuery(f"{word} is no date or time.") from None
        return True

    @property
    def moment(self) -> datetime | None:
        return calendar.at(self.day or clock.today(), self.time) if self.time else None

    def wants(self, kind: str) -> bool:
        return not self.kinds or kind in self.kinds

"""Reading what was typed, as in "a trade in NNN around 9:15"."""

import re
from contextlib import suppress
from datetime import datetime, timedelta

from chxoffice.core import calendar, clock
from chxoffice.members.models import Member
from chxoffice.site.search import when
from chxoffice.site.search.when import BadQuery
from matching.engine.prices import Price
from matching.securities.lookup import stored
from matching.securities.models import Security
from matching.trading.filters import number_in

MAX_LENGTH, MAX_WORDS = 200, 16
AROUND = timedelta(minutes=15)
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


class Query:
    """A word may be read in several ways: ALFA is a member, and a word of a case's title too.

    Only with `names` is a firm known by its name. With `plain`, "trade" is a word like any other.
    """

    def __init__(self, text: str, names: bool = False, plain: bool = False) -> None:
        self.text = text = " ".join(text.split())
        if len(text) > MAX_LENGTH or len(text.split()) > MAX_WORDS:
            raise BadQuery(f"Give at most {MAX_WORDS} words, and {MAX_LENGTH} characters.")
        self.kinds: set[str] = set()
        self.words: list[str] = []  # all but fillers, kinds and times
        self.others: list[str] = []  # those that say nothing of a trade or an order
        self.numbers: list[int] = []
        self.symbols: list[str] = []
        self.members: list[str] = []
        self.price: Price | None = None
        self._firms = dict(Member.objects.values_list("pk", "name")) if names else {}
        for code, name in sorted(self._firms.items(), key=lambda firm: -len(firm[1])):
            if " " in name and name.casefold() in text.casefold():
                text = re.sub(rf"(?i)(?<!\w){re.escape(name)}(?!\w)", code, text)
        self.day, text = when.take_day(text)
        self.time, self.until, text = when.take_times(text)
        size, text = when.take("([0-9][0-9,]{0,14}) (?:shares?|contracts?)", text)
        self.quantity = number_in(size[1]) if size else None
        tokens = text.split()
        for token in tokens:
            word = re.sub("['\u2019]s$", "", token.strip("\"'“”?!;").rstrip(",."))
            alone = token == self.text
            if word.lower() in KINDS and not (alone or plain):
                self.kinds.add(KINDS[word.lower()])
            elif alone or word.isupper() or (word and word.lower() not in FILLERS):
                self._read(word or token)

    def _read(self, word: str) -> None:
        self.words.append(word)
        if number := number_in(word):
            self.numbers.append(number)
            return
        if re.fullmatch(r"\$[0-9.]+|[0-9]+\.[0-9]+", word):
            with suppress(ValueError):
                self.price = Price.parse(word.removeprefix("$"))
                return
        symbols, members = list[str](), list[str]()
        if word.isprintable():
            symbols += Security.objects.filter(pk=stored(word)).values_list("pk", flat=True)
            members += Member.objects.filter(pk=word.upper()).values_list("pk", flat=True)
        if not (symbols or members):
            first = f"{word} ".casefold()
            called = [
                c for c, name in self._firms.items() if f"{name} ".casefold().startswith(first)
            ]
            members = called if len(called) == 1 else []
        self.symbols += symbols
        self.members += members
        self.others += [] if symbols or members else [word]

    @property
    def moment(self) -> datetime | None:
        return calendar.at(self.day or clock.today(), self.time) if self.time else None

    @property
    def period(self) -> tuple[datetime, datetime] | None:
        """When the trades and orders that it asks for were, up to but not at the end."""
        day = self.day or clock.today()
        if self.moment and self.until:
            return self.moment, calendar.at(day, self.until) + timedelta(minutes=1)
        if self.moment:
            return self.moment - AROUND, self.moment + AROUND
        if self.day or self.price or self.quantity:
            return calendar.span(day)
        return None

    def wants(self, kind: str) -> bool:
        return not self.kinds or kind in self.kinds

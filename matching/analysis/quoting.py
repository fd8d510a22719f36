"""Measuring from the journal when a member was showing both a bid and an offer."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date, datetime, timedelta
from typing import NamedTuple

from chxoffice.core.calendar import CHICAGO
from matching.engine.events import Accepted
from matching.engine.market import Market
from matching.engine.rules.controls import SUSPENDED, Controls
from matching.journal import history

Pair = tuple[str, str]  # a member and a symbol
DAY_MS = 24 * 60 * 60 * 1000


class Span(NamedTuple):
    """A stretch of open, unhalted time, in milliseconds of the Chicago day."""

    start: int
    end: int
    quoted: bool

    @property
    def length(self) -> int:
        return self.end - self.start

    @property
    def seconds(self) -> int:
        return self.length // 1000

    @property
    def drawn(self) -> tuple[int, int]:
        """Its start and width in seconds: browsers cannot draw with numbers the size of ours."""
        return self.start // 1000, max(1, self.seconds)

    @property
    def times(self) -> tuple[str, str]:
        return _clock(self.start), _clock(self.end)


class Quoting:
    def __init__(self, spans: Iterable[Span]) -> None:
        self.spans = list(spans)
        self.gaps = [span for span in self.spans if not span.quoted]
        self.owed = sum(span.length for span in self.spans)
        self.met = self.owed - sum(span.length for span in self.gaps)
        self.longest_gap = max((span.length for span in self.gaps), default=0)

    @property
    def percent(self) -> str:
        """Rounded down, so that only a perfect day reads 100%."""
        tenths = 1000 * self.met // self.owed if self.owed else 1000
        return f"{tenths // 10}.{tenths % 10}%"

    def falls_short(self, grace_seconds: int, least_percent: int) -> bool:
        """Rule XXA 6(b): one long gap, or too little of the time."""
        return self.longest_gap > 1000 * grace_seconds or 100 * self.met < least_percent * self.owed

    @property
    def extent(self) -> Span:
        return Span(self.spans[0].start, self.spans[-1].end, True)

    def within(self, periods: Collection[tuple[int, int]]) -> "Quoting":
        cut = (
            Span(max(span.start, start), min(span.end, end), span.quoted)
            for span in self.spans
            for start, end in periods
        )
        return Quoting(span for span in cut if span.length > 0)


def of_day(moment: datetime, day: date) -> int:
    """A moment as milliseconds of this day, or the day's start or end if it lies outside."""
    since = moment.astimezone(CHICAGO).replace(tzinfo=None) - datetime.combine(
        day, datetime.min.time()
    )
    return max(0, min(DAY_MS, since // timedelta(milliseconds=1)))


def measure(
    partition: int, day: date, pairs: Collection[Pair], until: datetime
) -> dict[Pair, Quoting]:
    """`until` ends a day that is still going on."""
    meters = {pair: _Meter(pair[0]) for pair in pairs}
    by_symbol = defaultdict(list)
    for (_, symbol), meter in meters.items():
        by_symbol[symbol].append(meter)
    for record, _, exchange in history.follow(partition, history.span(partition, day), by_symbol):
        now = of_day(exchange.session.now, day)
        for event in exchange.session.events:
            if isinstance(event, Accepted) and (found := meters.get((event.member, record.symbol))):
                found.orders[event.side == "buy"].append(event.id)
        for symbol in [record.symbol] if record.symbol else by_symbol:
            for meter in by_symbol[symbol]:
                meter.observe(now, exchange.markets.get(symbol))
    for meter in meters.values():
        meter.observe(of_day(until, day), None)
    return {pair: Quoting(meter.spans) for pair, meter in meters.items()}


class _Meter:
    def __init__(self, member: str) -> None:
        self.member = member
        self.orders: dict[bool, list[str]] = {True: [], False: []}  # bids and offers that may rest
        self.spans: list[Span] = []
        self.since = 0
        self.quoted: bool | None = None  # None: it has no duty just now

    def observe(self, now: int, market: Market | None) -> None:
        quoted = None
        standing = market and market.session.rule(Controls).standing(self.member)
        if market and market.status == "open" and standing is not SUSPENDED:
            quoted = all(self._rests(ids, market) for ids in self.orders.values())
        if quoted == self.quoted:
            return
        if self.quoted is not None and now > self.since:
            start = self.since
            if self.spans and self.spans[-1][1:] == (start, self.quoted):
                start = self.spans.pop().start  # what came between them took no time
            self.spans.append(Span(start, now, self.quoted))
        self.since, self.quoted = now, quoted

    def _rests(self, ids: list[str], market: Market) -> bool:
        """Only a displayed round lot is a quote; and in an option, no customer's order is."""
        book, is_option = market.book, market.security.model == "dpm"
        lot = 1 if is_option else market.security.round_lot
        for place in reversed(range(len(ids))):
            order = book.orders.get((self.member, ids[place]))
            if order is None:
                del ids[place]
            elif book.shown(order) >= lot and not (is_option and order.agency):
                return True
        return False


def _clock(milliseconds: int) -> str:
    minutes, seconds = divmod(milliseconds // 1000, 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"

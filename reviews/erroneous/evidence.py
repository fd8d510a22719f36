"""The market around a trade, rebuilt from the journal under the revision that it ran on."""

from collections import defaultdict
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from django.db.models import Max, Min, QuerySet

from chxoffice.core import clock
from chxoffice.ui import charts
from matching.engine import commands, events
from matching.engine.exchange import Exchange
from matching.engine.prices import Price, Quote
from matching.engine.rules.auction import AUCTION
from matching.journal import history
from matching.journal.models import Record
from matching.trading import marks, queries
from matching.trading.models import Trade
from reviews.cases.periods import Periods

AROUND = timedelta(minutes=5)
MOST_COMMANDS = 200_000  # either side. Past that the chart is shorter, and says so
DEPTH = 8
SALES = (commands.Print, events.Trade)


class Distance(NamedTuple):
    percent: str
    band: int
    outside: bool


def distance(price: int, previous: int, rules: Periods) -> Distance:
    """From the previous sale, against the guide band for that."""
    fitting = [band for band in rules.erroneous_bands if previous <= (band.up_to or previous)]
    band = (fitting or rules.erroneous_bands[-1:])[0].percent
    gap = abs(price - previous)
    whole, hundredths = divmod(10_000 * gap // previous, 100)
    sign = "+" if price >= previous else "-"
    return Distance(f"{sign}{whole:,}.{hundredths:02}%", band, 100 * gap >= band * previous)


def previous_sales(trades: QuerySet[Trade]) -> dict[int, Price | None]:
    """By trade: the last sale when the command that caused it arrived."""
    caused, symbols, found = defaultdict(list), set(), {}
    for pk, record, symbol in trades.values_list("pk", "record", "security"):
        caused[record].append((pk, symbol))
        symbols.add(symbol)

    def look(record: Record, exchange: Exchange) -> None:
        for pk, symbol in caused.get(record.pk, ()):
            found[pk] = exchange.markets[symbol].last_price

    spans = trades.order_by().values_list("record__partition")
    for partition, first, last in spans.annotate(Min("record__seq"), Max("record__seq")):
        for _ in history.follow(partition, range(first - 1, last + 1), symbols, look):
            pass
    return found


class Evidence:
    """The book, the NBBO and the last sale as they stood when the trade's command arrived.

    Its chart runs from `starts` to `ends`: five minutes either side, as far as they have passed.
    """

    def __init__(self, trade: Trade) -> None:
        self.trade = trade
        self.nbbo = self.away = Quote()
        self.previous: Price | None = None
        self.bands = marks.bands_at(trade)
        self.is_auction = trade.rule == AUCTION
        self.ladder: list[Any] = []
        self.starts, self.ends = trade.at - AROUND, min(trade.at + AROUND, clock.now())
        symbol, partition, near = trade.security_id, trade.record.partition_id, self._commands()
        bids: list[charts.Point] = []
        asks: list[charts.Point] = []
        sales: list[charts.Point] = []

        def draw(exchange: Exchange) -> None:
            if market := exchange.markets.get(symbol):
                at, nbbo = max(exchange.session.now, self.starts), market.nbbo()
                _extend(bids, at, nbbo.bid)
                _extend(asks, at, nbbo.ask)

        def look(record: Record, exchange: Exchange) -> None:
            if not bids and not asks:  # the quote that was already there
                draw(exchange)
            if record.pk == trade.record_id:
                market = exchange.markets[symbol]
                self.nbbo, self.away = market.nbbo(), market.away
                self.previous = market.last_price
                self.ladder = queries.rungs(*market.book.depth(), DEPTH)

        for _, command, exchange in history.follow(partition, near, [symbol], look):
            draw(exchange)
            sold = [item for item in (command, *exchange.session.events) if isinstance(item, SALES)]
            sales += [(exchange.session.now, sale.price) for sale in sold]

        self.chart = charts.Chart(
            lines=[
                ("Best bid", "buy", bids),
                ("Best offer", "sell", asks),
                *marks.band_lines(symbol, self.starts, self.ends),
            ],
            dots=[("Trades", "soft", sales), ("This trade", "accent", [(trade.at, trade.price)])],
            label=lambda value: str(Price(value)),
            period=(self.starts, self.ends),
        )

    @property
    def is_whole(self) -> bool:
        return self.ends - self.starts == 2 * AROUND

    def _commands(self) -> range:
        """The numbers of those in the period, after the last one before it."""
        partition, seq = self.trade.record.partition_id, self.trade.record.seq or 0
        day = history.span(partition, self.trade.day)
        first = history.first_at(partition, day, self.starts)
        stop = history.first_at(partition, day, self.ends + timedelta.resolution)
        stamps: Any = Record.objects.filter(partition=partition).values_list("at", flat=True)
        if first < seq - MOST_COMMANDS:
            first = seq - MOST_COMMANDS
            self.starts = stamps.get(seq=first)
        if stop > seq + MOST_COMMANDS:
            stop = seq + MOST_COMMANDS
            self.ends = stamps.get(seq=stop)
        return range(first - 1, max(stop, seq + 1))

    def distance(self, trade: Trade, rules: Periods) -> Distance | None:
        """From the sale before this evidence's own trade."""
        if self.previous is None or trade.security_id != self.trade.security_id:
            return None
        return distance(trade.price, self.previous, rules)


def _extend(line: list[charts.Point], at: datetime, price: Price | None) -> None:
    if line and line[-1][0] == at:
        line.pop()
    if (line[-1][1] if line else None) != price:
        line.append((at, price))

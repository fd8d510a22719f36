"""The market around a trade, rebuilt from the journal."""

from datetime import datetime, timedelta
from typing import Any, NamedTuple

from chxoffice.core import charts
from matching.engine import commands, events
from matching.engine.exchange import Exchange
from matching.engine.prices import Price, Quote
from matching.journal import history
from matching.journal.models import Record
from matching.trading import queries
from matching.trading.models import Trade
from reviews.cases.periods import Periods

AROUND = timedelta(minutes=5)
MOST_COMMANDS = 10_000  # either side, so that a busy day does not make the page slow
DEPTH = 8
SALES = (commands.Print, events.Trade)


class Distance(NamedTuple):
    percent: str
    band: int
    outside: bool


class Evidence:
    """The book, the NBBO and the last sale as they stood when the trade's command arrived."""

    def __init__(self, trade: Trade) -> None:
        self.trade = trade
        self.nbbo = self.away = Quote()
        self.previous: Price | None = None
        self.ladder: list[Any] = []
        bids: list[charts.Point] = []
        asks: list[charts.Point] = []
        sales: list[charts.Point] = []

        def look(record: Record, exchange: Exchange) -> None:
            if record.pk == trade.record_id:
                market = exchange.markets[symbol]
                self.nbbo, self.away = market.nbbo(), market.away
                self.previous = market.last_price
                self.ladder = queries.rungs(*market.book.depth(), DEPTH)

        symbol, start, end = trade.security_id, trade.at - AROUND, trade.at + AROUND
        partition = trade.record.partition_id
        day, seq = history.span(partition, trade.day), trade.record.seq or 0
        near = range(max(day.start, seq - MOST_COMMANDS), min(day.stop, seq + MOST_COMMANDS))
        for _, command, exchange in history.follow(partition, near, [symbol], look):
            session = exchange.session
            if session.now > end:
                break
            if market := exchange.markets.get(symbol):
                nbbo = market.nbbo()
                _extend(bids, max(session.now, start), nbbo.bid)
                _extend(asks, max(session.now, start), nbbo.ask)
            if session.now >= start:
                sold = [item for item in (command, *session.events) if isinstance(item, SALES)]
                sales += [(session.now, sale.price) for sale in sold]

        self.chart = charts.Chart(
            lines=[("Best bid", "buy", bids), ("Best offer", "sell", asks)],
            dots=[("Trades", "soft", sales), ("This trade", "accent", [(trade.at, trade.price)])],
            label=lambda value: str(Price(value)),
        )

    def distance(self, trade: Trade, rules: Periods) -> Distance | None:
        """From the sale before the first trade, against the guide band for that price."""
        previous = self.previous
        if previous is None or trade.security_id != self.trade.security_id:
            return None
        fitting = [band for band in rules.erroneous_bands if previous <= (band.up_to or previous)]
        band = (fitting or rules.erroneous_bands[-1:])[0].percent
        gap = abs(trade.price - previous)
        whole, hundredths = divmod(10_000 * gap // previous, 100)
        sign = "+" if trade.price >= previous else "-"
        return Distance(f"{sign}{whole}.{hundredths:02}%", band, 100 * gap >= band * previous)


def _extend(line: list[charts.Point], at: datetime, price: Price | None) -> None:
    if line and line[-1][0] == at:
        line.pop()
    if (line[-1][1] if line else None) != price:
        line.append((at, price))

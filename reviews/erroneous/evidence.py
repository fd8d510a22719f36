"""The market around a trade, rebuilt from the journal under the revision that it ran on."""

from collections import defaultdict
from datetime import timedelta
from typing import Any, NamedTuple

from django.db.models import Max, Min, QuerySet

from chxoffice.members.models import User
from matching.analysis.episode import MOST_COMMANDS, Episode, Scene
from matching.engine.exchange import Exchange
from matching.engine.prices import Price, Quote
from matching.engine.rules.auction import AUCTION
from matching.journal import history
from matching.journal.models import Record
from matching.trading import marks, queries
from matching.trading.models import Trade
from reviews.cases.periods import Periods

AROUND = timedelta(minutes=5)
DEPTH = 8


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

    def __init__(self, trade: Trade, user: User | None = None, back: str = "") -> None:
        self.trade = trade
        self.nbbo = self.away = Quote()
        self.previous: Price | None = None
        self.bands = marks.bands_at(trade)
        self.is_auction = trade.rule == AUCTION
        self.ladder: list[Any] = []

        def look(record: Record, exchange: Exchange) -> None:
            if record.pk == trade.record_id:
                market = exchange.markets[trade.security_id]
                self.nbbo, self.away = market.nbbo(), market.away
                self.previous = market.last_price
                self.ladder = queries.rungs(*market.book.depth(), DEPTH)

        period = trade.at - AROUND, trade.at + AROUND
        self.episode = episode = Episode(
            Scene(trade.security_id, *period, focus=trade.at, back=back),
            user,
            trade.record.seq,
            mark=("This trade", "accent", [(trade.at, trade.price)]),
            before=look,
            most_commands=MOST_COMMANDS,
        )
        self.chart, self.starts, self.ends = episode.chart, episode.starts, episode.ends

    @property
    def is_whole(self) -> bool:
        return self.ends - self.starts == 2 * AROUND

    def distance(self, trade: Trade, rules: Periods) -> Distance | None:
        """From the sale before this evidence's own trade."""
        if self.previous is None or trade.security_id != self.trade.security_id:
            return None
        return distance(trade.price, self.previous, rules)

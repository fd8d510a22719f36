"""A member on both sides of a trade, for its own account."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from matching.analysis.surveillance.reader import Account, Finding, Party, Reader, Tally, how_often
from matching.analysis.surveillance.thresholds import Thresholds
from matching.engine.events import Trade
from matching.engine.session import Session


class Washed(Tally):
    seq = 0  # of the latest: an order that meets several of its member's own is one time
    volume_before = volume_after = 0  # the security's, around the first and the latest


class WashTrades(Reader):
    kind, rule = "wash_trades", "MS 3"

    def __init__(self, session: Session, limits: Thresholds) -> None:
        super().__init__(session, limits)
        self.volume: Counter[str] = Counter()
        self.tallies: defaultdict[Account, Washed] = defaultdict(Washed)

    def traded(self, trade: Trade, buyer: Party, seller: Party) -> None:
        account, now = buyer.account, self.session.now
        self.volume[account.symbol] += trade.quantity
        if account is not seller.account or not (buyer.order and seller.order):
            return
        if buyer.order.agency or seller.order.agency:
            return
        tally = self.tallies[account]
        tally.volume_after = self.volume[account.symbol]
        if not tally.times:
            tally.volume_before = tally.volume_after - trade.quantity
        tally.add(now, now, (buyer.id, seller.id), trade.quantity, trade.quantity * trade.price)
        tally.times -= tally.seq == trade.seq
        tally.seq = trade.seq

    def findings(self, final: bool) -> Iterator[Finding]:
        limits = self.limits
        for account, tally in self.tallies.items():
            own = 100 * tally.shares // (sum(account.traded) - tally.shares)
            span = 100 * tally.shares // (tally.volume_after - tally.volume_before)
            day = 100 * tally.shares // self.volume[account.symbol]
            stands_out = own >= limits.wash_own_percent and span >= limits.wash_span_percent
            if tally.times >= limits.wash_times and (stands_out or day >= limits.wash_day_percent):
                why = (
                    f"{how_often(tally.times)}, {account.member} traded {account.symbol} with "
                    f"itself: {tally.shares:,} shares, which is {own}% of its own volume and "
                    f"{span}% of all that traded from the first to the last."
                )
                yield self.finding(account, tally, why)

"""A quote that joins the best price just before an order that prefers its member."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from datetime import datetime, timedelta

from msgspec import Struct

from matching.analysis.surveillance.reader import Account, Finding, Open, Reader, Tally, how_often
from matching.analysis.surveillance.thresholds import Thresholds
from matching.engine.commands import Command
from matching.engine.events import Trade
from matching.engine.prices import Price
from matching.engine.session import Session


class Join(Struct):
    at: datetime
    sender: str
    order: str
    account: Account  # the preferred member's
    quote: Open
    quoted: datetime
    price: Price
    faded: datetime | None = None


class TipOffs(Reader):
    kind, rule = "tip_off", "CBOE 4.18"

    def __init__(self, session: Session, limits: Thresholds) -> None:
        super().__init__(session, limits)
        self.window = timedelta(seconds=limits.tip_off_seconds)
        self.accounts: dict[tuple[str, str], Account] = {}
        self.recent: deque[Join] = deque()
        self.met: Counter[Account] = Counter()  # preferred orders that found it at the best price
        self.tallies: defaultdict[Account, Tally] = defaultdict(Tally)

    def entered(self, account: Account, order: Open, command: Command) -> None:
        self.accounts[account.member, account.symbol] = account
        if not (preferred := getattr(command, "preferred", None)):
            return
        maker, now = self.accounts.get((preferred, account.symbol)), self.session.now
        trades = (event for event in self.session.events if isinstance(event, Trade))
        if not (maker and (best := next((trade.price for trade in trades), None))):
            return
        there = [o for o in maker.orders.values() if o.side != order.side and o.price == best]
        if quotes := [quote for quote in there if not quote.agency]:
            self.met[maker] += 1
            quote = min(quotes, key=lambda quote: quote.entered)
            self._expire(now)
            if now - quote.entered <= self.window:
                sent = now, account.member, order.id
                self.recent.append(Join(*sent, maker, quote, quote.entered, best))

    def changed(self, account: Account, order: Open, more_shown: int, asked: bool) -> None:
        if asked and self.recent:
            self._expire(self.session.now)
            for join in self.recent:
                if join.quote is order:
                    join.faded = join.faded or self.session.now

    def _expire(self, now: datetime | None) -> None:
        while self.recent and (now is None or now - self.recent[0].at > self.window):
            self.settle(self.recent.popleft())

    def settle(self, join: Join) -> None:
        """It is now known whether the quote left again."""
        if join.faded:
            size = join.quote.quantity
            value = size * join.price * self.session.rules.contract_multiplier
            self.tallies[join.account].add(join.quoted, join.faded, [join.quote.id], size, value)

    def findings(self, final: bool) -> Iterator[Finding]:
        self._expire(None)
        limits = self.limits
        for account, tally in self.tallies.items():
            met = self.met[account]
            if (
                tally.times >= limits.tip_off_times
                and tally.times * 100 >= met * limits.tip_off_percent
            ):
                why = (
                    f"{how_often(tally.times)}, of {met:,} orders that preferred it and met its "
                    f"quote, {account.member} joined the best price in {account.symbol} within "
                    f"{limits.tip_off_seconds} seconds before the order, and left it as soon after."
                )
                yield self.finding(account, tally, why)

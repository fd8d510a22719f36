"""Most of the last minutes' volume, on one side, and the price moves that way."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from datetime import datetime, time, timedelta

from msgspec import Struct

from chxoffice.tables.account import counted
from matching.analysis.surveillance.reader import Account, Finding, Party, Reader, Tally
from matching.analysis.surveillance.thresholds import Thresholds
from matching.engine import commands
from matching.engine.events import Trade
from matching.engine.prices import Price
from matching.engine.rules.hours import Hours
from matching.engine.session import CHICAGO, Session, moment

POINTS = 10_000  # basis points in the whole


class Sale(Struct, gc=False):
    at: datetime
    trade: Trade
    buyer: Account
    seller: Account
    before: Price  # the sale before it
    travelled: int  # by the day's price until then, in all its steps
    count: int  # of the day's sales until then


class Tape:
    def __init__(self) -> None:
        self.recent: deque[Sale] = deque()
        self.volume = self.travelled = self.count = 0
        self.last: Price | None = None


class MarkingTheClose(Reader):
    kind, rule = "marking_the_close", "MS 4"

    def __init__(self, session: Session, limits: Thresholds) -> None:
        super().__init__(session, limits)
        self.longest = timedelta(minutes=limits.closing_minutes)
        self.tapes: defaultdict[str, Tape] = defaultdict(Tape)
        self.volumes: Counter[Account] = Counter()
        self.found: dict[Account, Finding] = {}
        self.looked = moment(self.date)  # every close up to this has been looked at
        self._plan()

    def _plan(self) -> None:
        """The primary market's close sets the day's price, and ours follows it."""
        session = self.session
        primary = session.day.early_close or time.fromisoformat(session.rules.primary_close_time)
        ours = session.rule(Hours).closes_at()
        closes = {min(moment(self.date, primary), ours), ours}
        self.closes = sorted(close for close in closes if close > self.looked)

    def told(self, command: commands.Command) -> None:
        if isinstance(command, commands.Rules | commands.Day):
            self._plan()
        elif isinstance(command, commands.Close) and command.symbol in self.tapes:
            self._catch_up(self.session.now)
            self._look(self.tapes.pop(command.symbol), self.session.now)

    def traded(self, trade: Trade, buyer: Party, seller: Party) -> None:
        now, tape = self.session.now, self.tapes[buyer.account.symbol]
        self._catch_up(now)
        before = tape.last or trade.price
        accounts = buyer.account, seller.account
        tape.recent.append(Sale(now, trade, *accounts, before, tape.travelled, tape.count))
        while now - tape.recent[0].at > self.longest:
            tape.recent.popleft()
        tape.travelled += abs(trade.price - before)
        tape.volume, tape.count, tape.last = (
            tape.volume + trade.quantity,
            tape.count + 1,
            trade.price,
        )
        for account in set(accounts):
            self.volumes[account] += trade.quantity

    def _catch_up(self, now: datetime) -> None:
        while self.closes and self.closes[0] < now:
            self.looked = self.closes.pop(0)
            for tape in self.tapes.values():
                self._look(tape, self.looked)

    def _look(self, tape: Tape, close: datetime) -> None:
        """At the last minute, the last two, and so on. The longest that fits is the finding."""
        waiting, sales = list(tape.recent), list[Sale]()  # the second: newest first
        bought: Counter[Account] = Counter()
        volume = 0
        for minutes in range(1, self.limits.closing_minutes + 1):
            count = len(sales)
            while waiting and close - waiting[-1].at <= timedelta(minutes=minutes):
                sales.append(sale := waiting.pop())
                volume += sale.trade.quantity
                bought[sale.buyer] += sale.trade.quantity
                bought[sale.seller] -= sale.trade.quantity
            for account, net in bought.items() if len(sales) > count else ():
                if abs(net) * 100 > volume * self.limits.closing_volume_percent:
                    self._judge(account, net, tape, sales[::-1], close)

    def _judge(
        self, account: Account, net: int, tape: Tape, sales: list[Sale], close: datetime
    ) -> None:
        limits, volume = self.limits, sum(sale.trade.quantity for sale in sales)
        own = [sale for sale in sales if account is (sale.buyer if net > 0 else sale.seller)]
        first, last = own[0], own[-1].trade.price
        move = (last - first.before) * (1 if net > 0 else -1)
        in_window = sum(s.trade.quantity for s in sales if account in (s.buyer, s.seller))
        earlier, others = self.volumes[account] - in_window, tape.volume - volume
        if not (
            len(own) >= limits.closing_trades
            and abs(net) * 100 >= tape.volume * limits.closing_day_percent
            and abs(net) * others >= limits.closing_rise_multiple * earlier * volume
            and move * POINTS >= first.before * limits.closing_move_points
            and move * first.count >= first.travelled * limits.closing_step_multiple
        ):
            return
        tally = Tally()
        ids = [sale.trade.buy_id if net > 0 else sale.trade.sell_id for sale in own]
        tally.add(first.at, own[-1].at, ids, abs(net), abs(net) * last)
        minutes = -((sales[0].at - close) // timedelta(minutes=1)) or 1
        why = (
            f"In the {counted(minutes, 'minute')} before the {close.astimezone(CHICAGO):%H:%M} "
            f"close, {account.member} {'bought' if net > 0 else 'sold'} {abs(net):,} shares of "
            f"{account.symbol}, {100 * abs(net) // volume}% of the volume against "
            f"{100 * earlier // (others or 1)}% earlier, and the price went from "
            f"{first.before.dollars} to {last.dollars}."
        )
        known = self.found.get(account)
        if not known or known.starts != tally.starts or known.ends != tally.ends:
            self.found[account] = self.finding(account, tally, why)

    def findings(self, final: bool) -> Iterator[Finding]:
        self._catch_up(moment(self.date + timedelta(days=1)) if final else self.session.now)
        return iter(self.found.values())

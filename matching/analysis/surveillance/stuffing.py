"""A burst of orders and cancels, far above the member's usual rate, with next to no fills."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta

from chxoffice.tables.account import counted
from matching.analysis.surveillance.reader import (
    MOST_EPISODES,
    MOST_ORDERS,
    Account,
    Finding,
    Open,
    Party,
    Reader,
    Tally,
)
from matching.analysis.surveillance.thresholds import Thresholds
from matching.engine.commands import Command
from matching.engine.events import Trade
from matching.engine.session import DAWN, Session

SECOND = timedelta(seconds=1)


class Run:
    """A member's messages in one second, or in a run of busy ones."""

    __slots__ = (
        *("cancels", "ends", "fills", "ids", "messages", "orders"),
        *("seconds", "starts", "until", "value"),
    )

    def __init__(self, now: datetime) -> None:
        self.starts = self.ends = now
        self.until, self.seconds = now + SECOND, 1
        self.messages = self.orders = self.cancels = self.fills = self.value = 0
        self.ids: list[str] = []

    def extend(self, later: "Run") -> None:
        for name in ("messages", "orders", "cancels", "fills", "value", "seconds"):
            setattr(self, name, getattr(self, name) + getattr(later, name))
        self.ids += later.ids[: max(0, MOST_ORDERS - len(self.ids))]
        self.ends = later.ends


class Pace:
    """One account's second in hand, its burst in hand, and what is usual for it."""

    __slots__ = (
        "burst",
        "burst_seconds",
        "bursts",
        "last",
        "messages",
        "second",
        "seconds",
        "sent",
    )

    def __init__(self) -> None:
        self.second, self.last = Run(DAWN), DAWN
        self.burst: Run | None = None
        self.bursts: list[Run] = []  # the largest
        self.messages = self.seconds = self.burst_seconds = 0
        self.sent = 0  # all its messages, in bursts or not


class QuoteStuffing(Reader):
    kind, rule = "quote_stuffing", "MS 5"

    def __init__(self, session: Session, limits: Thresholds) -> None:
        super().__init__(session, limits)
        self.paces: defaultdict[Account, Pace] = defaultdict(Pace)
        self.began, self.pause = session.now, limits.stuffing_pause_seconds * SECOND

    def entered(self, account: Account, order: Open, command: Command) -> None:
        second = self._message(account)
        second.orders += 1
        if second.orders <= MOST_ORDERS:
            second.ids.append(order.id)
        second.value += order.quantity * (order.price or 0)

    def changed(self, account: Account, order: Open, more_shown: int, asked: bool) -> None:
        if asked:
            second = self._message(account)
            second.cancels += order.entered >= self._since(self.paces[account])
            if order.open:  # a replace is a cancel and an order in one
                second.orders += 1
                if not second.ids:
                    second.ids.append(order.id)
        elif not (order.rests or order.open):  # it was sent to be cancelled at once
            self.paces[account].second.cancels += 1

    def traded(self, trade: Trade, buyer: Party, seller: Party) -> None:
        for party in (buyer, seller):
            second = self.paces[party.account].second
            second.fills += self.session.now < second.until

    def _message(self, account: Account) -> Run:
        pace, now = self.paces[account], self.session.now
        if now >= pace.second.until:
            self._end_second(pace)
            pace.second = Run(now)
        second = pace.second
        second.messages += 1
        second.ends = now
        return second

    def _since(self, pace: Pace) -> datetime:
        """When this burst began. To cancel what was there before it is to renew a quote."""
        return (pace.burst if pace.burst and not self._paused(pace) else pace.second).starts

    def _paused(self, pace: Pace) -> bool:
        return bool(pace.burst and pace.second.starts - pace.burst.ends >= self.pause)

    def _end_second(self, pace: Pace) -> None:
        second, burst, limits = pace.second, pace.burst, self.limits
        if not second.messages:
            return
        pace.sent += second.messages
        if burst and self._paused(pace):
            self._end_burst(pace, burst)
        elif burst and (
            burst.seconds >= limits.stuffing_longest_seconds
            or (burst.seconds > 1 and self._outruns(second, burst.messages, burst.seconds))
        ):  # it was no burst, but how this member works
            pace.messages += burst.messages
            pace.seconds += burst.seconds
            pace.burst = None
        busy = second.messages >= limits.stuffing_rate
        if not (busy and self._outruns(second, pace.messages, pace.seconds)):
            pace.messages += second.messages
            pace.seconds += min((second.starts - pace.last) // SECOND, limits.stuffing_idle_seconds)
        elif pace.burst:
            pace.burst.extend(second)
        else:
            pace.burst = second
        pace.last = second.starts

    def _outruns(self, run: Run, messages: int, seconds: int) -> bool:
        return run.messages * seconds >= self.limits.stuffing_multiple * messages * run.seconds

    def _end_burst(self, pace: Pace, burst: Run) -> None:
        limits, pace.burst = self.limits, None
        if (
            burst.messages >= limits.stuffing_messages
            and burst.cancels * 100 >= burst.orders * limits.stuffing_cancel_percent
            and burst.orders * 100 >= burst.cancels * limits.stuffing_cancel_percent
            and burst.fills * 100 <= burst.orders * limits.stuffing_fill_percent
        ):
            pace.burst_seconds += burst.seconds
            largest = sorted([*pace.bursts, burst], key=lambda run: -run.messages)
            pace.bursts = largest[:MOST_EPISODES]
        else:
            pace.messages += burst.messages
            pace.seconds += burst.seconds

    def findings(self, final: bool) -> Iterator[Finding]:
        if self.session.now == self.began:  # commands that carry no times have no rate
            return
        for account, pace in self.paces.items():
            self._end_second(pace)
            if pace.burst:
                self._end_burst(pace, pace.burst)
            bursts = [run for run in pace.bursts if self._outruns(run, pace.messages, pace.seconds)]
            if bursts and pace.burst_seconds <= max(
                self.limits.stuffing_brief_seconds, pace.seconds
            ):
                yield self._report(account, pace, bursts)

    def _report(self, account: Account, pace: Pace, bursts: list[Run]) -> Finding:
        tally = Tally()
        for burst in sorted(bursts, key=lambda run: run.starts):
            tally.add(burst.starts, burst.ends, burst.ids, burst.messages, burst.value)
        why = (
            f"In {counted(len(bursts), 'burst')} of "
            f"{counted(sum(run.seconds for run in bursts), 'second')} in all, {account.member} "
            f"sent {tally.shares:,} orders, replaces and cancels in {account.symbol} and had "
            f"{counted(sum(run.fills for run in bursts), 'fill')}. "
            f"At all other times that day it sent {pace.sent - tally.shares:,}."
        )
        return self.finding(account, tally, why)

"""What the reader of one pattern is told, and what it answers."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime
from typing import ClassVar

from msgspec import Struct

from matching.analysis.surveillance.thresholds import Thresholds
from matching.engine.commands import Command
from matching.engine.events import Trade
from matching.engine.prices import DOLLAR, Price
from matching.engine.session import Session

MOST_ORDERS, MOST_EPISODES = 1000, 20  # that a finding names; the rest are only counted
SELL, BUY = False, True  # a side is an index


class Open(Struct, eq=False, gc=False):
    """An open order, as far as events tell."""

    id: str
    side: bool
    price: Price | None
    quantity: int
    open: int
    shown: int
    display: int | None
    agency: bool
    rests: bool
    entered: datetime
    seq: int
    traded_before: int  # its account's volume on this side when it came


class Account:
    """One member in one security, for one day."""

    __slots__ = ("member", "orders", "shown", "symbol", "traded")

    def __init__(self, member: str, symbol: str) -> None:
        self.member, self.symbol = member, symbol
        self.orders: dict[str | None, Open] = {}
        self.shown, self.traded = [0, 0], [0, 0]  # shares, by side


class Party(Struct, gc=False):
    """One side of a trade. A cross, or a dealer as principal, has no order."""

    account: Account
    side: bool
    id: str | None
    order: Open | None


class Finding(Struct):
    """One member's pattern in one security on one day: a reason to look, and no more."""

    kind: str
    member: str
    symbol: str
    starts: datetime
    ends: datetime
    orders: list[str]
    why: str
    rule: str
    day: date
    times: int
    dollars: int  # what was at stake: the shares concerned, at their prices
    episodes: list[tuple[datetime, datetime]]


class Tally:
    """The episodes of one account so far, in bounded memory."""

    def __init__(self) -> None:
        self.times = self.shares = self.value = 0
        self.orders: dict[str, None] = {}
        self.episodes: list[tuple[datetime, datetime]] = []

    def add(
        self, starts: datetime, ends: datetime, ids: Iterable[str | None], shares: int, value: int
    ) -> None:
        self.starts = min(self.starts, starts) if self.times else starts
        self.ends = max(self.ends, ends) if self.times else ends
        self.times += 1
        self.shares += shares
        self.value += value
        for id in ids:
            note(self.orders, id)
        if len(self.episodes) < MOST_EPISODES:
            self.episodes.append((starts, ends))

    starts: datetime
    ends: datetime


def note(ids: dict[str, None], id: str | None) -> None:
    if id and len(ids) < MOST_ORDERS:
        ids[id] = None


def how_often(times: int) -> str:
    return {1: "Once", 2: "Twice"}.get(times, f"{times:,} times")


class Reader:
    """It lives for one day. Each hook is called after the account has been brought up to date."""

    kind: ClassVar[str]
    rule: ClassVar[str]

    def __init__(self, session: Session, limits: Thresholds) -> None:
        self.session, self.limits, self.date = session, limits, session.day.date

    def told(self, command: Command) -> None:
        """A command other than an order, a cancel or a replace has run."""

    def entered(self, account: Account, order: Open, command: Command) -> None:
        """An order was accepted."""

    def moving(self, account: Account, order: Open, price: Price) -> None:
        """Its member gives an order a new limit. This alone comes first, and `changed` follows."""

    def changed(self, account: Account, order: Open, more_shown: int, asked: bool) -> None:
        """An order was replaced, repriced, cancelled or sent away: `asked`, if by its member."""

    def traded(self, trade: Trade, buyer: Party, seller: Party) -> None:
        """Shares changed hands."""

    def findings(self, final: bool) -> Iterator[Finding]:
        raise NotImplementedError

    def finding(self, account: Account, tally: Tally, why: str) -> Finding:
        head = self.kind, account.member, account.symbol, tally.starts, tally.ends
        weight = tally.times, tally.value // DOLLAR, sorted(tally.episodes)
        return Finding(*head, list(tally.orders), why, self.rule, self.date, *weight)

"""What became of each order, and of each member's money, in one run of an engine."""

from collections import Counter, defaultdict
from datetime import datetime
from itertools import accumulate

import msgspec

from chxoffice.core.calendar import CHICAGO
from matching.engine import commands, events
from matching.engine.exchange import Exchange
from matching.engine.prices import Price
from matching.engine.rules.hours import Hours

Key = tuple[str, str, str, str]  # the day, the symbol, the member and its order's id
TOTALS = ("trades", "volume", "sent", "filled", "spreads", "samples")


class Account(msgspec.Struct, array_like=True):
    """A member's trading. Sums of money are in millionths, and count an option's multiplier."""

    bought: int = 0
    sold: int = 0
    paid: int = 0
    received: int = 0
    held: int = 0  # what it bought less what it sold, at the day's last price

    @property
    def gain(self) -> int:
        return self.received - self.paid + self.held

    def add(self, other: "Account", sign: int = 1) -> None:
        for name in self.__struct_fields__:
            setattr(self, name, getattr(self, name) + sign * getattr(other, name))


class Fate(msgspec.Struct):
    """How an order ended, and the rule of its last event."""

    status: str = "open"
    filled: int = 0
    value: int = 0
    rule: str = ""

    def outcome(self) -> tuple[str, int, int]:
        return self.status, self.filled, self.value

    def __str__(self) -> str:
        average = (
            f", {self.filled:,} filled at ${Price(self.value // self.filled)}"
            if self.filled
            else ""
        )
        return f"{self.status}{average}"


class Run:
    """The measures of one of the two engines."""

    def __init__(self) -> None:
        self.trades = self.volume = self.sent = self.filled = self.spreads = self.samples = 0
        self.cancels: Counter[str] = Counter()
        self.minutes: Counter[datetime] = Counter()
        self.fates: dict[Key, Fate] = {}
        self.accounts: defaultdict[tuple[str, str, str], Account] = defaultdict(Account)
        self.marks: dict[tuple[str, str], tuple[int, int]] = {}  # the last price; the multiplier
        self._wanted: dict[Key, int] = {}
        self._largest: dict[Key, int] = {}  # an order is sent for the largest size that it has had
        self._routed: Counter[Key] = Counter()
        self.day = ""

    def forget_orders(self) -> None:
        for kept in (self.fates, self.accounts, self.marks, self._wanted, self._largest):
            kept.clear()
        self._routed.clear()

    def observe(self, command: commands.Command, exchange: Exchange) -> None:
        session = exchange.session
        today = str(session.day.date)
        repeats = any(getattr(event, "reason", "") == "duplicate_id" for event in session.events)
        if isinstance(command, commands.Entry) and not repeats:
            key = today, command.symbol, command.member, command.id
            self.fates[key] = Fate()
            self._want(key, command.quantity)
        day = self.day or today  # what fell due before this command belongs to the day before it
        for event in session.events:
            day = today if isinstance(event, events.Accepted | events.Rejected) else day
            self._note(event, command, session.now, day)
            if isinstance(event, events.Trade):
                self._settle(event, day, exchange)
        self.day = today
        if market := exchange.markets.get(getattr(command, "symbol", None) or ""):
            if market.last_price and isinstance(command, commands.Print):
                self.marks[today, market.symbol] = market.last_price, market.multiplier
            bbo = market.book.bbo()
            if bbo.bid and bbo.ask and not market.in_call:
                self.spreads += bbo.ask - bbo.bid
                self.samples += 1

    def _note(
        self, event: events.Event, command: commands.Command, now: datetime, day: str
    ) -> None:
        symbol = event.symbol or ""
        match event:
            case events.Trade():
                self.trades += 1
                self.volume += event.quantity
                self.minutes[now.replace(second=0, microsecond=0)] += event.quantity
                for member, id in {(event.buyer, event.buy_id), (event.seller, event.sell_id)}:
                    if id is not None:
                        self._fill((day, symbol, member, id), event)
            case events.Rejected() if isinstance(command, commands.Entry):
                if event.reason != "duplicate_id":
                    self._end((day, symbol, command.member, command.id), "rejected", event)
            case events.Cancelled() if event.reason == "yielded":
                pass  # the customer's side has filled
            case events.Routed():
                key = (day, symbol, event.member, event.id)
                self._routed[key] += event.quantity
                if self.fates[key].filled + self._routed[key] >= self._wanted[key]:
                    self.fates[key].status, self.fates[key].rule = "routed", event.rule
            case events.Cancelled():
                self._end((day, symbol, event.member, event.id), "cancelled", event)
            case events.Replaced():
                self._want((day, symbol, event.member, event.id), event.quantity)
            case events.OrderEvent():
                self.fates[day, symbol, event.member, event.id].rule = event.rule

    def _settle(self, trade: events.Trade, day: str, exchange: Exchange) -> None:
        market = exchange.markets[trade.symbol or ""]
        self.marks[day, market.symbol] = trade.price, market.multiplier
        buyer = self.accounts[day, market.symbol, trade.buyer]
        seller = self.accounts[day, market.symbol, trade.seller]
        value = trade.quantity * trade.price * market.multiplier
        buyer.bought += trade.quantity
        buyer.paid += value
        seller.sold += trade.quantity
        seller.received += value

    def _want(self, key: Key, quantity: int) -> None:
        more = max(0, quantity - self._largest.get(key, 0))
        self._wanted[key], self._largest[key] = quantity, self._largest.get(key, 0) + more
        self.sent += more

    def close(self, exchange: Exchange) -> None:
        """The journal has ended, and the day has not: let its close come."""
        tick = commands.Tick(at=exchange.session.rule(Hours).closes_at())
        exchange.apply(tick)
        self.observe(tick, exchange)

    def _fill(self, key: Key, trade: events.Trade) -> None:
        fate = self.fates[key]
        fate.filled += trade.quantity
        fate.value += trade.quantity * trade.price
        fate.status, fate.rule = (
            "filled" if fate.filled + self._routed[key] >= self._wanted[key] else "open",
            trade.rule,
        )
        self.filled += trade.quantity

    def _end(self, key: Key, how: str, event: events.Rejected | events.Cancelled) -> None:
        self.fates[key].status, self.fates[key].rule = f"{how} {event.reason}", event.rule
        self.cancels[f"{how} {event.reason}"] += 1

    def measures(self) -> dict[str, str]:
        tenths = 1000 * self.filled // self.sent if self.sent else 0
        spread = f"${Price(self.spreads // self.samples // 100 * 100)}" if self.samples else "none"
        return {
            "Trades": f"{self.trades:,}",
            "Volume": f"{self.volume:,}",
            "Fill rate": f"{tenths // 10}.{tenths % 10}%",
            "Mean spread": spread,
        }

    def volume_by_time(self, minutes: list[datetime]) -> list[tuple[str, int]]:
        totals = accumulate(self.minutes[minute] for minute in minutes)
        return [
            (m.astimezone(CHICAGO).isoformat(), t) for m, t in zip(minutes, totals, strict=True)
        ]

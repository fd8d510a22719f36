"""The same commands through two engines: one as it was, one with other parameters.

Members' behaviour is held fixed. Each sends exactly what it sent, whatever it is told.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import datetime
from itertools import accumulate, tee
from typing import Any, NamedTuple

import msgspec

from chxoffice.core.calendar import CHICAGO
from matching.analysis import replay
from matching.engine import commands, events, parameters
from matching.engine.exchange import Exchange
from matching.engine.prices import Price
from matching.engine.rules.hours import Hours

CAVEAT = (
    "Members' behaviour is held fixed: each sends exactly the orders that it sent. Under a real"
    " change they would adapt, so this shows the rule's direct effect, and is no forecast."
)
UNREAD = "The engine does not read it, so no replay can show its effect."
ALREADY = "It already had this value whenever an order came."
NO_ORDERS = "There was no order on which to try it."
MOST_LISTED = 100
Key = tuple[str, str, str, str]  # the day, the symbol, the member and its order's id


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


class Change(NamedTuple):
    date: str
    symbol: str
    member: str
    id: str
    was: str
    was_rule: str
    would_be: str
    would_be_rule: str


class Run:
    """The measures of one of the two engines."""

    def __init__(self) -> None:
        self.trades = self.volume = self.sent = self.filled = self.spreads = self.samples = 0
        self.cancels: Counter[str] = Counter()
        self.minutes: Counter[datetime] = Counter()
        self.fates: dict[Key, Fate] = {}
        self._wanted: dict[Key, int] = {}
        self._largest: dict[Key, int] = {}  # an order is sent for the largest size that it has had
        self._routed: Counter[Key] = Counter()
        self.day = ""

    def forget_orders(self) -> None:
        self.fates, self._wanted, self._largest, self._routed = {}, {}, {}, Counter()

    def observe(self, command: commands.Command, exchange: Exchange) -> None:
        session = exchange.session
        today = str(session.day.date)
        repeats = any(getattr(event, "reason", "") == "duplicate_id" for event in session.events)
        if isinstance(command, commands.Entry) and not repeats:
            key = today, command.symbol, command.member, command.id
            self.fates[key] = Fate()
            self._want(key, command.quantity)
        for event in session.events:
            self._note(event, command, session.now, today)
        self.day = today
        if market := exchange.markets.get(getattr(command, "symbol", None) or ""):
            bbo = market.book.bbo()
            if bbo.bid and bbo.ask:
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
                # A close that comes with the next day's first command belongs to the day before.
                key = (day, symbol, event.member, event.id)
                late = event.reason == "end_of_day" and day != self.day
                self._end((self.day, *key[1:]) if late else key, "cancelled", event)
            case events.Replaced():
                self._want((day, symbol, event.member, event.id), event.quantity)
            case events.OrderEvent():
                self.fates[day, symbol, event.member, event.id].rule = event.rule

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


class Comparison:
    """`untried` gives the reason for each change that a replay cannot show."""

    def __init__(self, overrides: Mapping[str, Any], untried: Mapping[str, str] = {}) -> None:
        self.overrides = {n: value for n, value in overrides.items() if n in parameters.TYPES}
        self.untried = dict.fromkeys(overrides.keys() - self.overrides.keys(), UNREAD) | {**untried}
        self._differing: set[str] = set()  # the overrides that some day did not already have
        self.was, self.would_be = Run(), Run()
        self.changes: list[Change] = []
        self._shares: Counter[str] = Counter()

    def add(self, stream: Iterable[commands.Command]) -> None:
        """One journal, from an empty exchange."""
        first, second = tee(stream)
        pairs = zip(replay.run(first, {}), replay.run(second, self.overrides), strict=True)
        runs, engines, rules = (self.was, self.would_be), list[Exchange](), None
        for (command, actual), (proposed, trial) in pairs:
            self.was.observe(command, actual)
            self.would_be.observe(proposed, trial)
            engines = engines or [actual, trial]
            if isinstance(command, commands.Entry) and actual.session.rules is not rules:
                rules = actual.session.rules
                values, tried = rules.values(), trial.session.rules.values()
                self._differing |= {name for name in values if values[name] != tried[name]}
        if any(engine.session.rule(Hours).state.closed for engine in engines):
            for run, engine in zip(runs, engines, strict=True):
                if not engine.session.rule(Hours).state.closed:
                    run.close(engine)
        for key, was in self.was.fates.items():
            new = self.would_be.fates[key]
            if was.outcome() != new.outcome():
                self.changes.append(Change(*key, str(was), was.rule, str(new), new.rule))
                self._shares[key[2]] += new.filled - was.filled
        for run in runs:
            run.forget_orders()

    def fate_table(self) -> tuple[tuple[str, ...], list[Change]]:
        return Change._fields, self.changes

    def report(self) -> dict[str, Any]:
        """Plain data, to be stored or printed."""
        was, new = self.was, self.would_be
        orders = Counter(change.member for change in self.changes)
        members = sorted(orders, key=lambda m: (-abs(self._shares[m]), -orders[m], m))
        minutes = sorted(was.minutes.keys() | new.minutes.keys())
        idle = self.overrides.keys() - self._differing
        untried = self.untried | dict.fromkeys(idle, ALREADY if was.sent else NO_ORDERS)
        return {
            "caveat": CAVEAT,
            "untried": sorted(untried.items()),
            "nothing_tried": not self._differing,
            "measures": [(n, v, new.measures()[n]) for n, v in was.measures().items()],
            "endings": [
                (reason, f"{was.cancels[reason]:,}", f"{new.cancels[reason]:,}")
                for reason in sorted(was.cancels.keys() | new.cancels.keys())
            ],
            "members": [(m, orders[m], f"{self._shares[m]:+,}") for m in members[:10]],
            "changed": len(self.changes),
            "changes": [change._asdict() for change in self.changes[:MOST_LISTED]],
            "volume_by_time": [was.volume_by_time(minutes), new.volume_by_time(minutes)],
        }

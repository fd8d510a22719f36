"""The same commands through two engines: one as it was, one with other parameters.

Members' behaviour is held fixed. Each sends exactly what it sent, whatever it is told.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from datetime import datetime
from itertools import tee
from typing import Any, NamedTuple

import msgspec

from matching.analysis import replay
from matching.analysis.fates import TOTALS, Account, Run
from matching.engine import commands, parameters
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


class Change(NamedTuple):
    date: str
    symbol: str
    member: str
    id: str
    was: str
    was_rule: str
    would_be: str
    would_be_rule: str


class Comparison:
    """`untried` gives the reason for each change that a replay cannot show."""

    def __init__(
        self, overrides: Mapping[str, Any], untried: Mapping[str, str] = {}, edition: str = "filed"
    ) -> None:
        self.edition = edition  # from which both runs start
        self.overrides = {n: value for n, value in overrides.items() if n in parameters.TYPES}
        self.untried = dict.fromkeys(overrides.keys() - self.overrides.keys(), UNREAD) | {**untried}
        self._differing: set[str] = set()  # the overrides that some day did not already have
        self.was, self.would_be = Run(), Run()
        self.changes: list[Change] = []
        self._orders: Counter[str] = Counter()  # by member: how many changed
        self._shares: Counter[str] = Counter()
        self._accounts: defaultdict[str, Account] = defaultdict(Account)  # as proposed, less as was

    def add(self, stream: Iterable[commands.Command]) -> None:
        """One journal, from an empty exchange."""
        first, second = tee(stream)
        pairs = zip(
            replay.run(first, {}, self.edition),
            replay.run(second, self.overrides, self.edition),
            strict=True,
        )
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
                self._orders[key[2]] += 1
                self._shares[key[2]] += new.filled - was.filled
        self._close_accounts()
        for run in runs:
            run.forget_orders()

    def _close_accounts(self) -> None:
        """Both runs are valued at the day's real last sale; with none, at the proposal's."""
        marks = self.would_be.marks | self.was.marks
        for run, sign in ((self.was, -1), (self.would_be, 1)):
            for (day, symbol, member), account in run.accounts.items():
                price, multiplier = marks[day, symbol][0], run.marks[day, symbol][1]
                account.held = (account.bought - account.sold) * price * multiplier
                self._accounts[member].add(account, sign)

    def sums(self) -> dict[str, Any]:
        """All but the changed orders, as plain data that another comparison can `absorb`."""
        runs = [
            {name: getattr(run, name) for name in (*TOTALS, "cancels", "minutes")}
            for run in (self.was, self.would_be)
        ]
        own = {"orders": self._orders, "shares": self._shares, "accounts": self._accounts}
        return dict(
            msgspec.to_builtins({"runs": runs, "differing": self._differing, **own}, str_keys=True)
        )

    def absorb(self, sums: dict[str, Any]) -> None:
        """Add days that were compared elsewhere."""
        for run, other in zip((self.was, self.would_be), sums["runs"], strict=True):
            for name in TOTALS:
                setattr(run, name, getattr(run, name) + other[name])
            run.cancels.update(other["cancels"])
            run.minutes.update(msgspec.convert(other["minutes"], dict[datetime, int]))
        self._differing.update(sums["differing"])
        self._orders.update(sums["orders"])
        self._shares.update(sums["shares"])
        for member, account in sums["accounts"].items():
            self._accounts[member].add(Account(*account))

    def gains(self) -> list[tuple[str, int, str, str, str, str]]:
        """For each member that it touches: orders changed, and the change in shares bought, in
        shares sold, in value traded and in profit. The greatest gain is first."""
        touched = {m for m, account in self._accounts.items() if account != Account()}
        accounts = {member: self._accounts[member] for member in sorted(touched | {*self._orders})}
        return [
            (
                m,
                self._orders[m],
                _signed(a.bought),
                _signed(a.sold),
                _money(a.paid + a.received),
                _money(a.gain),
            )
            for m, a in sorted(accounts.items(), key=lambda item: -item[1].gain)
        ]

    def fate_table(self) -> tuple[tuple[str, ...], list[Change]]:
        return Change._fields, self.changes

    def report(self) -> dict[str, Any]:
        """Plain data, to be stored or printed."""
        was, new = self.was, self.would_be
        orders = self._orders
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
            "gains": self.gains(),
            "changed": orders.total(),
            "changes": [change._asdict() for change in self.changes[:MOST_LISTED]],
            "volume_by_time": [was.volume_by_time(minutes), new.volume_by_time(minutes)],
        }


def _signed(shares: int) -> str:
    return f"{shares:+,}" if shares else "0"


def _money(millionths: int) -> str:
    return "+" * (millionths > 0) + Price(millionths).dollars

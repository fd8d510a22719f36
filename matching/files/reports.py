"""The reports. Each is a table of a range of days, for the whole market or for one member."""

from collections import defaultdict
from collections.abc import Callable
from datetime import date, timedelta
from itertools import chain
from typing import Any, NamedTuple

from django.core.exceptions import ValidationError
from django.db.models import Q, QuerySet

from chxoffice.core import calendar, clock
from chxoffice.core.audit import seen_by
from chxoffice.core.models import AuditEntry
from chxoffice.core.roles import OFFICE
from chxoffice.members.models import User
from chxoffice.ui.downloads import Table
from matching.engine.prices import Price
from matching.files import members, securities
from matching.trading.models import Order, Trade
from matching.trading.money import Money
from matching.trading.reports import order_table, trade_table

MOST_DAYS = 366
MOST_REPLAYED_DAYS = 31  # for a report that runs each day's journal again


class Scope(NamedTuple):
    day: date
    member: str | None = None
    through: date | None = None  # the last day, if there are several
    reader: User | None = None  # None: a command on the server, which has the whole database

    @classmethod
    def asked(
        cls, day: date | None, first: date | None, last: date | None, member: str | None
    ) -> "Scope":
        """From `date`, `from` and `to`. With none it is today, and `from` alone runs to today."""
        if day and (first or last):
            raise ValidationError({"date": "Give one day, or a range with from and to: not both."})
        if last and not first:
            raise ValidationError({"from": "Give the first day too."})
        if first and last and last < first:
            raise ValidationError({"to": f"It comes before the first day, {first}."})
        today = clock.today()
        return cls(day or first or today, member, last or (first and max(first, today)))

    @property
    def last(self) -> date:
        return self.through or self.day

    def period(self, field: str) -> dict[str, Any]:
        starts, ends = calendar.span(self.day, self.last)
        return {f"{field}__gte": starts, f"{field}__lt": ends}

    def trades(self, whole_market: bool = False) -> QuerySet[Trade]:
        trades = Trade.objects.filter(**self.period("at")).order_by("at", "pk")
        own = Q(buyer=self.member) | Q(seller=self.member)
        return trades.filter(own) if self.member and not whole_market else trades


class Report(NamedTuple):
    title: str
    about: str
    for_members: bool
    build: Callable[[Scope], Table]
    by_day: bool = True  # `build` is called for each day; otherwise once, for the whole range
    most_days: int = MOST_DAYS

    def table(self, scope: Scope) -> Table:
        """Later days are worked out only as their rows are read."""
        count = (scope.last - scope.day).days + 1
        if count > self.most_days:
            limit = f"This report covers at most {self.most_days} days at a time, not {count:,}."
            raise ValidationError({"to": limit})
        if not self.by_day:
            return self.build(scope)
        one = scope._replace(through=None)
        days = (self.build(one._replace(day=scope.day + timedelta(n))) for n in range(count))
        header, first = next(days)
        return header, chain(first, chain.from_iterable(rows for _, rows in days))


REPORTS: dict[str, Report] = {}


def report(
    name: str,
    title: str,
    for_members: bool = False,
    *,
    by_day: bool = True,
    most_days: int = MOST_DAYS,
) -> Callable[[Any], Any]:
    def register(build: Callable[[Scope], Table]) -> Callable[[Scope], Table]:
        REPORTS[name] = Report(title, build.__doc__ or "", for_members, build, by_day, most_days)
        return build

    return register


def open_to(user: User) -> dict[str, Report]:
    staff = user.has_role(*OFFICE)
    return {n: r for n, r in REPORTS.items() if staff or (user.member_id and r.for_members)}


@report("orders", "Orders", for_members=True, by_day=False)
def orders(scope: Scope) -> Table:
    """Every order, as it now stands."""
    own = {"member": scope.member} if scope.member else {}
    rows = Order.objects.filter(**scope.period("entered_at"), **own)
    return order_table(rows.order_by("pk"))


@report("trades", "Trades", for_members=True, by_day=False)
def trades(scope: Scope) -> Table:
    """Each trade as it now stands, beside how it executed, its corrections and its orders' ids."""
    return trade_table(scope.trades(), order_ids=True, member=scope.member)


def _standing(trades: QuerySet[Trade]) -> Any:
    pairs = ((t, t.current) for t in trades.prefetch_related("corrections").iterator(2000))
    return ((trade, terms) for trade, terms in pairs if terms.status != "void")


@report("statement", "Daily statement", for_members=True)
def statement(scope: Scope) -> Table:
    """Shares and money bought and sold in each security, as corrected. Options in contracts."""
    totals: dict[tuple[str, str], list[int]] = defaultdict(lambda: [0, 0, 0, 0])
    money = Money()
    for trade, terms in _standing(scope.trades()):
        for place, member in ((0, trade.buyer_id), (2, trade.seller_id)):
            if scope.member in (None, member):
                totals[member, terms.symbol][place] += terms.quantity
                totals[member, terms.symbol][place + 1] += money.value(terms, trade.day)
    header = [
        "date",
        "member",
        "symbol",
        "bought",
        "cost",
        "sold",
        "proceeds",
        "net_shares",
        "net_cash",
    ]
    return header, [
        (scope.day, *key, bought, Price(cost), sold, Price(got), bought - sold, Price(got - cost))
        for key, (bought, cost, sold, got) in sorted(totals.items())
    ]


@report("summary", "Market summary", for_members=True)
def summary(scope: Scope) -> Table:
    """Open, high, low, close, volume and mean price of each security that traded, as corrected."""
    found: dict[str, list[Any]] = {}
    money = Money()
    for _, terms in _standing(scope.trades(whole_market=True)):
        price = terms.price
        first, high, low, _, count, volume, value = found.get(terms.symbol, [price] * 4 + [0] * 3)
        totals = count + 1, volume + terms.quantity, value + terms.quantity * price
        found[terms.symbol] = [first, max(high, price), min(low, price), price, *totals]
    header = ["date", "symbol", "open", "high", "low", "close", "trades", "volume", "value", "vwap"]
    return header, [
        (scope.day, s, *row, Price(total * money.multiplier(s, scope.day)), Price(total // row[-1]))
        for s, (*row, total) in sorted(found.items())
    ]


@report("improvement", "Price improvement", for_members=True)
def improvement(scope: Scope) -> Table:
    """What SuperMAX gave in each security, on trades that stand as they executed."""
    totals: dict[str, list[int]] = defaultdict(lambda: [0, 0, 0, 0])
    for trade, terms in _standing(scope.trades().filter(rule="XX 37(d)")):
        better = (trade.improvement or 0) if terms.status == "executed" else 0
        adds = 1, bool(better), trade.quantity if better else 0, better * trade.quantity
        totals[trade.security_id] = [
            a + b for a, b in zip(totals[trade.security_id], adds, strict=True)
        ]
    header = ["date", "symbol", "supermax_trades", "improved_trades", "improved_shares", "dollars"]
    return header, [(scope.day, s, *row[:3], Price(row[3])) for s, row in sorted(totals.items())]


@report("audit", "Audit log", by_day=False)
def audit(scope: Scope) -> Table:
    """Who did what, and when."""
    entries = seen_by(scope.reader) if scope.reader else AuditEntry.objects.all()
    return audit_table(entries.filter(**scope.period("at")).order_by("pk"))


def audit_table(entries: QuerySet[AuditEntry]) -> Table:
    return ["at", "actor", "action", "subject", "detail"], (
        (e.at, e.actor, e.action, e.subject, "; ".join(f"{k}: {v}" for k, v in e.detail.items()))
        for e in entries.select_related("actor").iterator(2000)
    )


@report("securities", "Securities", by_day=False)
def security_master(scope: Scope) -> Table:
    """Every security as it is now, in a form that imports again."""
    return securities.export()


@report("members", "Members", by_day=False)
def member_list(scope: Scope) -> Table:
    """Every firm as it is now, in a form that imports again."""
    return members.export()

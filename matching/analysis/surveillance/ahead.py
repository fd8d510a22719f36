"""A member trades for itself at a price that its customer's open order would have taken."""

from collections import defaultdict, deque
from collections.abc import Iterator
from datetime import datetime, timedelta

from msgspec import Struct
from sortedcontainers import SortedDict

from matching.analysis.surveillance.reader import (
    Account,
    Finding,
    Open,
    Party,
    Reader,
    Tally,
    how_often,
)
from matching.analysis.surveillance.thresholds import Thresholds
from matching.engine.commands import Command
from matching.engine.events import Trade
from matching.engine.prices import DOLLAR, MAX_DOLLARS, Price
from matching.engine.session import Session

Rank = tuple[int, int]  # a signed price, so that the keenest is least, and the time
ANY_PRICE = -MAX_DOLLARS * DOLLAR


class Customer:
    """An agency order, and how much of it the member's own trades have been ahead of."""

    def __init__(self, order: Open) -> None:
        self.order, self.filled, self.owed_up_to = order, 0, 0
        price = order.price and (-order.price if order.side else order.price)
        self.rank: Rank = price or ANY_PRICE, order.seq


class Debt(Struct):
    at: datetime
    account: Account
    own_id: str | None
    price: Price
    customer: Customer
    shares: int
    paid_at: int  # the customer's filled shares that settle it


class TradingAhead(Reader):
    kind, rule = "trading_ahead", "MS 6"

    def __init__(self, session: Session, limits: Thresholds) -> None:
        super().__init__(session, limits)
        self.grace = timedelta(seconds=limits.ahead_seconds)
        self.customers: dict[Open, Customer] = {}
        self.queues: defaultdict[tuple[Account, bool], SortedDict[Rank, Customer]]
        self.queues = defaultdict(SortedDict)
        self.debts: deque[Debt] = deque()
        self.tallies: defaultdict[Account, Tally] = defaultdict(Tally)
        self.firsts: dict[Account, str] = {}

    def entered(self, account: Account, order: Open, command: Command) -> None:
        if order.agency and order.rests:
            self._queue(account, Customer(order))

    def _queue(self, account: Account, customer: Customer) -> None:
        self.customers[customer.order] = customer
        self.queues[account, customer.order.side][customer.rank] = customer

    def changed(self, account: Account, order: Open, more_shown: int, asked: bool) -> None:
        if order.agency and (customer := self.customers.pop(order, None)):
            del self.queues[account, order.side][customer.rank]
            if order.open > 0:
                customer.rank = Customer(order).rank
                self._queue(account, customer)

    def traded(self, trade: Trade, buyer: Party, seller: Party) -> None:
        self._collect(self.session.now)
        for party in (buyer, seller):
            if party.order and (customer := self.customers.get(party.order)):
                customer.filled += trade.quantity
                self.changed(party.account, party.order, 0, asked=False)
        for party in (buyer, seller):
            if not party.order.agency if party.order else party.id is None:
                self._owe(party, trade)

    def _owe(self, party: Party, trade: Trade) -> None:
        """As many shares as it traded, to its keenest customers first."""
        left, reach = trade.quantity, -trade.price if party.side else trade.price
        queue = self.queues.get((party.account, party.side))
        for customer in queue.values() if queue else ():
            if not left or customer.rank[0] > reach:
                break
            owed = max(customer.owed_up_to, customer.filled)
            if (shares := min(left, customer.filled + customer.order.open - owed)) > 0:
                left, customer.owed_up_to = left - shares, owed + shares
                own = self.session.now, party.account, party.id, trade.price
                self.debts.append(Debt(*own, customer, shares, customer.owed_up_to))

    def _collect(self, now: datetime | None) -> None:
        """Count the debts whose time has run out: with no time, all."""
        while self.debts and (now is None or now - self.debts[0].at > self.grace):
            debt = self.debts.popleft()
            order = debt.customer.order
            if (unpaid := min(debt.shares, debt.paid_at - debt.customer.filled)) > 0:
                ids = order.id, debt.own_id
                self.tallies[debt.account].add(debt.at, debt.at, ids, unpaid, unpaid * debt.price)
                limit = order.price.dollars if order.price else "the market"
                self.firsts.setdefault(
                    debt.account,
                    f"{'bought' if order.side else 'sold'} at {debt.price.dollars} while it held "
                    f"an order to {'buy' if order.side else 'sell'} at {limit}",
                )

    def findings(self, final: bool) -> Iterator[Finding]:
        self._collect(None if final else self.session.now)
        for account, tally in self.tallies.items():
            if tally.times >= self.limits.ahead_times:
                why = (
                    f"{how_often(tally.times)}, {account.member} traded {account.symbol} for "
                    f"itself ahead of a customer, and left {tally.shares:,} shares unfilled for "
                    f"{self.limits.ahead_seconds} seconds: {'first ' * (tally.times > 1)}it "
                    f"{self.firsts[account]}."
                )
                yield self.finding(account, tally, why)

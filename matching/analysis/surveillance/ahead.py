"""A member trades for itself at a price that its customer's open order would have taken."""

from collections import defaultdict, deque
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import islice

from msgspec import Struct
from sortedcontainers import SortedDict

from chxoffice.tables.account import counted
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
MOST_TRIED = 100  # customers, for one fill: in a file with no times, no debt ever expires


class Customer:
    """An agency order, and how much of it the member's own trades have been ahead of."""

    def __init__(self, order: Open) -> None:
        self.order, self.filled, self.owed_up_to = order, 0, 0
        price = order.price and (-order.price if order.side else order.price)
        self.rank: Rank = price or ANY_PRICE, order.seq
        self.size = order.quantity
        self.withdrawn = self.stood_in = 0  # shares that left unfilled, and that traded otherwise
        self.left: datetime | None = None  # when the rest of it was cancelled or sent away

    @property
    def paid(self) -> int:
        return self.filled + min(self.withdrawn, self.stood_in)


class Debt(Struct):
    at: datetime
    account: Account
    own_id: str | None
    price: Price
    customer: Customer
    limit: Price | None
    shares: int
    paid_at: int  # the shares paid to the customer that settle it

    def in_words(self) -> str:
        did, do = ("bought", "buy") if self.customer.order.side else ("sold", "sell")
        limit = self.limit.dollars if self.limit else "the market"
        words = f"{did} at {self.price.dollars} while it held an order to {do} at {limit}"
        if left := self.customer.left:
            seconds = max(1, -((self.at - left) // timedelta(seconds=1)))
            words += f", which was withdrawn within {counted(seconds, 'second')}"
        return words


class TradingAhead(Reader):
    kind, rule = "trading_ahead", "MS 6"

    def __init__(self, session: Session, limits: Thresholds) -> None:
        super().__init__(session, limits)
        self.grace = timedelta(seconds=limits.ahead_seconds)
        self.customers: dict[Open, Customer] = {}
        self.queues: defaultdict[tuple[Account, bool], SortedDict[Rank, Customer]]
        self.queues = defaultdict(SortedDict)
        self.debts: deque[Debt] = deque()
        self.owed: defaultdict[tuple[Account, bool], dict[Customer, None]] = defaultdict(dict)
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
            self._collect(self.session.now)
            del self.queues[account, order.side][customer.rank]
            customer.size = max(customer.size, order.quantity)
            customer.withdrawn = customer.size - customer.filled - order.open
            if order.open > 0:
                customer.rank = Customer(order).rank
                self._queue(account, customer)
            elif customer.filled < order.quantity:
                customer.left = self.session.now

    def traded(self, trade: Trade, buyer: Party, seller: Party) -> None:
        self._collect(self.session.now)
        for party in (buyer, seller):
            if party.order and (customer := self.customers.get(party.order)):
                customer.filled += trade.quantity
                self.changed(party.account, party.order, 0, asked=False)
        for party in (buyer, seller):
            if not party.order.agency if party.order else party.id is None:
                self._owe(party, trade)
            elif owed := self.owed.get((party.account, party.side)):
                self._stand_in(party, trade, owed)

    def _stand_in(self, party: Party, trade: Trade, owed: dict[Customer, None]) -> None:
        """A cross, or an agency order entered afresh, fills a customer whose order is withdrawn."""
        left, reach = trade.quantity, -trade.price if party.side else trade.price
        for customer in islice(reversed(owed), MOST_TRIED):
            afresh = party.order and customer.left and party.order.entered >= customer.left
            if (afresh or not party.order) and customer.rank[0] <= reach:
                due = max(0, customer.owed_up_to - customer.filled - customer.stood_in)
                customer.stood_in += min(left, due)
                if (left := left - due) <= 0:
                    break

    def _owe(self, party: Party, trade: Trade) -> None:
        """As many shares as it traded, to its keenest customers first."""
        left, reach = trade.quantity, -trade.price if party.side else trade.price
        queue = self.queues.get((party.account, party.side))
        for customer in queue.values() if queue else ():
            if not left or customer.rank[0] > reach:
                break
            owed = max(customer.owed_up_to, customer.paid)
            if (shares := min(left, customer.paid + customer.order.open - owed)) > 0:
                left, customer.owed_up_to = left - shares, owed + shares
                own = self.session.now, party.account, party.id, trade.price
                self.debts.append(Debt(*own, customer, customer.order.price, shares, owed + shares))
                self.owed[party.account, party.side][customer] = None

    def _collect(self, now: datetime | None) -> None:
        """Count the debts whose time has run out: with no time, all."""
        while self.debts and (now is None or now - self.debts[0].at > self.grace):
            debt = self.debts.popleft()
            customer, order = debt.customer, debt.customer.order
            if debt.paid_at == customer.owed_up_to:
                del self.owed[debt.account, order.side][customer]
            if (unpaid := min(debt.shares, debt.paid_at - customer.paid)) > 0:
                ids = order.id, debt.own_id
                self.tallies[debt.account].add(debt.at, debt.at, ids, unpaid, unpaid * debt.price)
                if debt.account not in self.firsts:
                    self.firsts[debt.account] = debt.in_words()

    def findings(self, final: bool) -> Iterator[Finding]:
        self._collect(None if final else self.session.now)
        for account, tally in self.tallies.items():
            if tally.times >= self.limits.ahead_times:
                why = (
                    f"{how_often(tally.times)}, {account.member} traded {account.symbol} for "
                    f"itself ahead of a customer, and did not fill {tally.shares:,} shares for "
                    f"customers here within {self.limits.ahead_seconds} seconds: "
                    f"{'first ' * (tally.times > 1)}it {self.firsts[account]}."
                )
                yield self.finding(account, tally, why)

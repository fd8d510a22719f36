"""What a ruling would do to each party, to be read before it is made."""

import hashlib
from collections import Counter
from typing import Any, NamedTuple

from django.db.models import QuerySet

from matching.engine.prices import Price
from matching.trading.models import Trade
from matching.trading.money import Money
from matching.trading.story import describe
from reviews.cases.periods import Periods
from reviews.erroneous import checks, effects, evidence
from reviews.erroneous.corrections import Proposal
from reviews.erroneous.effects import STANDS, VOID


def trade_rows(trades: QuerySet[Trade], rules: Periods, most: int) -> dict[str, Any]:
    """For a table of the first of them, each with its distance from its previous sale."""
    shown = list(trades.prefetch_related("corrections", "executions__order")[:most])
    sales = evidence.previous_sales(Trade.objects.filter(pk__in=[trade.pk for trade in shown]))
    rows = [
        (trade, sale, sale and evidence.distance(trade.price, sale, rules))
        for trade in shown
        for sale in [sales[trade.pk]]
    ]
    return {"rows": rows, "trade_count": trades.count(), "distances": True}


class Cash(NamedTuple):
    """What a party receives for its trades; negative if it pays."""

    member: str
    now: Price
    after: Price

    @property
    def change(self) -> Price:
        return Price(self.after - self.now)

    @property
    def words(self) -> tuple[str, str, str]:
        now, after = (
            f"{'receives' if cash > 0 else 'pays'} {Price(abs(cash)).dollars}"
            if cash
            else "nothing"
            for cash in (self.now, self.after)
        )
        change = f"{'+' if self.change > 0 else ''}{self.change.dollars}"
        return now, after, change if self.change else "none"


class Preview:
    def __init__(self, choice: str, proposal: Proposal) -> None:
        self.choice = choice
        money, now, after = Money(), Counter[str](), Counter[str]()
        for trade, *both in proposal.changes:
            for cash, terms in zip((now, after), both, strict=True):
                cash[trade.buyer_id] -= money.value(terms, trade.day)
                cash[trade.seller_id] += money.value(terms, trade.day)
        self.parties = [Cash(member, Price(now[member]), Price(after[member])) for member in now]
        self.parties.sort(key=lambda cash: (-abs(cash.change), cash.member))
        self.summary, self.doubts = proposal.summary, checks.doubts(proposal)
        first, *others = proposal.changes
        self.only = None if others else (describe(first.was), describe(first.now))
        which = f"{len(proposal.changes):,} trades" if others else f"trade {first.trade.pk}"
        if proposal.results != proposal.alone:
            self.done = f"Ruled on {which}. {self.summary}"
        elif proposal.effect in (VOID, STANDS):
            self.done = f"Voided {which}." if proposal.effect else f"Let {which} stand."
        else:
            self.done = f"Modified {which}: {effects.changes(proposal.effect)}."
        # It differs if the terms typed do, or if another tab or case has changed those in force.
        facts = choice, proposal.effect, [change[1:] for change in proposal.changes]
        self.fingerprint = hashlib.sha256(repr(facts).encode()).hexdigest()

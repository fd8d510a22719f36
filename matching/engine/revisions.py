"""Every difference between the engine's revisions.

A day replays to the events that it had, wrong ones included, so no behaviour is ever simply mended.
It gets a name here, the rule asks for it by that name, and `revision` says which names apply. That
is a parameter, journaled like the others, but it belongs to the software: no filing changes it.
"""

from collections.abc import Iterable

from matching.engine import kinds
from matching.engine.book import Order
from matching.engine.prices import Quote

FIRST, NEWEST = 1, 2


class Corrections:
    """What a revision gets right. Each comment says what the revisions before it do instead."""

    def __init__(self, revision: int) -> None:
        second = revision >= 2

        # A value limit is tested on entry and replace alone, at `face_value`, and an option
        # counts as one share.
        self.real_value = second
        # A security has one halt, whoever called it, and any `resume` ends it.
        self.separate_halts = second
        # Every model cites Article XXA for what they share, but for `FIRST_CITATIONS`.
        self.own_citations = second
        # An order received before midnight and run after it is a `system_error`, not `closed`.
        self.late_orders_are_closed = second
        # A commitment, a yield cross and whatever a specialist fills by hand or owes may trade
        # with their own firm against its wish. A guarantee is cancelled whole if `meets_itself`.
        self.self_trade_stops_all = second

        # The specialist trades ahead of queued customers, and its firm's customers rank with its
        # quote.
        self.customers_first = second
        # An odd lot in the specialist's book sets the NBBO, and so the price of any guarantee.
        self.odd_lots_set_no_quote = second
        # A limit order sent before the opening stays queued until the specialist releases it.
        self.opening_books_limits = second
        # A manual trade is done at any price, barred or not, past the book, and an odd lot with
        # the odd-lot dealer, who never agreed to it.
        self.manual_trades_checked = second
        # The specialist may cancel, hold or route an order to which it owes a fill.
        self.owed_fills_stand = second
        # A dealer goes on trading while it is suspended, or has its kill switch on.
        self.stopped_dealers_stop = second
        # SuperMAX executes nothing when the automatic size is below its own minimum.
        self.supermax_always_automatic = second

        # What the preferred member's size cannot take leaves the DPM complex.
        self.entitlement_stays_in_complex = second


CORRECTIONS = {revision: Corrections(revision) for revision in range(FIRST, NEWEST + 1)}

_TIMES = {kinds.IOC: "XXA 2(b)(1)", kinds.FOK: "XXA 2(b)(2)"}
_ORDERS = {kinds.ORDERS: "XXA 2(a)", kinds.TELEPHONE: "XXA 4(a)(2)", **_TIMES}
_CROSSES = {kinds.PLAIN_CROSS: "XXA 2(b)(3)", kinds.SIZE_CROSS: "XXA 2(b)(4)"}
FIRST_CITATIONS = {
    "matching_system": {**_ORDERS, **_CROSSES, kinds.YIELD_CROSS: "20 4(b)"},
    "specialist": _TIMES,
    "dpm": {**_ORDERS, "XXA 2(b)": "CBOE 8.87(b)(4)"},
}


def face_value(limit: int | None, last_price: int | None, *quotes: Quote) -> int:
    """An order's limit; with none, the highest price in sight, or nothing."""
    in_sight = last_price, *(price for quote in quotes for price in (quote.bid, quote.ask))
    return limit or max(filter(None, in_sight), default=0)


def meets_itself(order: Order, ranked: Iterable[Order], dealer: str) -> bool:
    """Whether a guarantee would reach its own firm, if even barred short sales could trade."""
    wanted = order.open
    for resting in ranked:
        if wanted > 0 and resting.member == order.member:
            return True
        wanted -= resting.open
    return wanted > 0 and dealer == order.member

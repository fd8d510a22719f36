"""Every difference between the engine's revisions.

A day replays to the events that it had, wrong ones included, so no behaviour is ever simply mended.
It gets a name here, the rule asks for it by that name, and `revision` says which names apply. That
is a parameter, journaled like the others, but it belongs to the software: no filing changes it.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matching.engine.book import Order
    from matching.engine.market import Market
    from matching.engine.models.specialist import Specialist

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
        # Every model cites Article XXA for what it inherits, but for `FIRST_CITATIONS`.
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

FIRST_CITATIONS = {
    "matching_system": {"20 4(b)(7)": "20 4(b)"},
    "dpm": {"XXA 2(b)": "CBOE 8.87(b)(4)"},
}


def face_value(market: "Market", limit: int | None) -> int:
    """An order's limit; with none, the highest price in sight, or nothing."""
    bbo, away = market.book.bbo(), market.away
    in_sight = away.bid, away.ask, bbo.bid, bbo.ask, market.last_price
    return limit or max(filter(None, in_sight), default=0)


def meets_itself(market: "Specialist", order: "Order", price: int) -> bool:
    """Whether a guarantee would reach its own firm, if even barred short sales could trade."""
    wanted, level = order.open, market.book.contra_side(order).levels.get(price)
    for resting in market.ranked(level) if level else ():
        if wanted > 0 and resting.member == order.member:
            return True
        wanted -= resting.open
    return wanted > 0 and market.handler(order) == order.member

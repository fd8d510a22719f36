"""A trade agreed at the post, and recorded a moment later (Rule 37(b)(11)(G)).

It is honoured though the quote has since moved, but only at a price that the market really showed.
"""

from datetime import datetime, timedelta
from typing import TYPE_CHECKING

from matching.engine import commands
from matching.engine.market import NO_LIMIT
from matching.engine.models.specialist import priority
from matching.engine.models.specialist.orders import AGENCY, EXPRESS, MaxOrder
from matching.engine.prices import Quote
from matching.engine.rule import Refusal
from matching.engine.rules.controls import CONTROLS

if TYPE_CHECKING:
    from matching.engine.models.specialist.model import Specialist

RULE = "XX 37(b)(11)(G)"
STOPS = {
    "short_sale": Refusal("short_sale", RULE, "A short sale may not trade at that price."),
    "self_trade": Refusal("self_trade", CONTROLS, "The member would trade with itself."),
}
WITH_ITSELF = Refusal("self_trade", RULE, "A specialist makes no manual trade with itself.")


class RecentQuotes:
    """The NBBO, and each that it has lately been, with when that ended."""

    def __init__(self) -> None:
        self.current = Quote()
        self.former: dict[Quote, datetime] = {}  # in the order in which they ended

    def note(self, nbbo: Quote, now: datetime, window: timedelta) -> None:
        if nbbo == self.current:
            return
        if self.current != Quote():  # to have had no quote is not to have shown every price
            self.former.pop(self.current, None)
            self.former[self.current] = now
        self.current = nbbo
        while self.former and self.former[oldest := next(iter(self.former))] < now - window:
            del self.former[oldest]

    def contained(self, price: int, since: datetime) -> bool:
        former = (quote for quote, ended in self.former.items() if ended >= since)
        return any(quote.contains(price) for quote in (self.current, *former))


def refusal(market: "Specialist", entry: commands.Order) -> Refusal | None:
    if not market.session.corrections.manual_trades_checked:
        return None
    price, size, agency = entry.price or NO_LIMIT, entry.quantity, entry.account_type in AGENCY
    order = MaxOrder(entry.member, entry.id, entry.side, agency, price, price, size, size)
    if market.is_own(order):
        return WITH_ITSELF
    if not market.recent.contained(price, market.session.now - market.manual_window):
        seconds = market.session.rules.manual_trade_window
        detail = f"${price} has not been inside the NBBO in the last {seconds:,} seconds."
        return Refusal("trade_through", RULE, detail)
    return STOPS.get(_plan(market, order).stop)


def execute(market: "Specialist", order: MaxOrder) -> None:
    if market.session.corrections.manual_trades_checked:
        _plan(market, order).carry_out(EXPRESS)
    else:
        market.fill_as_principal(order, order.limit, order.open, EXPRESS)


def _plan(market: "Specialist", order: MaxOrder) -> priority.Plan:
    """Book orders that are still there at that price or better fill first."""
    specialist = priority.Principal(market.specialist, order.limit)
    return priority.Plan(market, order, order.open, order.reaches, specialist)

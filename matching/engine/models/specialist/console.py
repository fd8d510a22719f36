"""What a specialist may do with an order by hand."""

from typing import TYPE_CHECKING

from matching.engine import events
from matching.engine.commands import SpecialistAction
from matching.engine.market import UNKNOWN_ORDER
from matching.engine.models.specialist import priority
from matching.engine.models.specialist.orders import CHXPRESS, PROTECTION, MaxOrder
from matching.engine.rule import Refusal
from matching.engine.rules.controls import CONTROLS

if TYPE_CHECKING:
    from matching.engine.models.specialist.model import Specialist

RULE, POST = "XX 37(b)", "XX 10"
PROTECTED = Refusal("chxpress_protected", "XX 37(b)(11)", "A CHXpress order is its sender's alone.")
NOT_EXPOSED = Refusal("not_exposed", POST, "Expose those shares at the post before routing them.")
ACCEPTED = Refusal("too_late", RULE, "The time to cancel this oversized order is up.")
BARRED = Refusal("short_sale", RULE, "A short sale may not trade at that price.")
OWED = Refusal("fill_owed", "XX 37(b)(12)", "This order is owed a fill at its limit: execute it.")
CUSTOMER_FIRST = Refusal(
    "customer_first", "XX 37(b)(11)(C)", "Another order on your side would take that price."
)


def act(market: "Specialist", action: SpecialistAction) -> Refusal | None:
    order = market.book.orders.get((action.member, action.id))
    if not isinstance(order, MaxOrder) or action.by not in (None, market.handler(order)):
        return UNKNOWN_ORDER
    stopped = market.dealer_refusal(market.handler(order))
    if stopped and (stopped.reason == "suspended" or action.action == "execute"):
        return stopped
    if action.action in ("hold", "route", "cancel"):
        if order.account == CHXPRESS:
            return PROTECTED
        if order.due and market.session.corrections.owed_fills_stand:
            return OWED
    shares = action.quantity or order.open
    if shares > order.open:
        return Refusal("bad_quantity", RULE, f"Only {order.open:,} shares are open.")

    match action.action:
        case "execute":
            return _execute(market, order, action, shares)
        case "hold":
            order.held = True
            market.report(events.Held, RULE, order)
        case "release":
            market.release(order)
        case "expose":
            order.exposed = min(order.open, order.exposed + shares)
            market.report(events.Exposed, POST, order, shares)
        case "route":
            if _is_exposable(market, order) and order.exposed < shares:
                return NOT_EXPOSED
            if market.controls.is_over_value(market, order, market.worth(order.limit, order)):
                market.withdraw(order, "value_limit", CONTROLS)
                return None
            order.exposed = max(0, order.exposed - shares)
            market.report(events.Routed, POST, order, shares)
            market.book.reduce(order, shares)
        case "cancel":
            if order.cancel_until and market.session.now > order.cancel_until:
                return ACCEPTED
            market.withdraw(order, "requested", RULE)
    return None


def _execute(
    market: "Specialist", order: MaxOrder, action: SpecialistAction, shares: int
) -> Refusal | None:
    """With no price given: the NBBO if it is marketable and no fill is due; else its limit."""
    if market.barrier:
        return market.barrier
    nbbo = market.nbbo()
    quoted = nbbo.ask if order.buying else nbbo.bid
    price = action.price or (
        quoted if market.is_marketable(order) and not order.due else order.limit
    )
    if not price:
        return Refusal("limit_required", RULE, "There is no quote on that side: give a price.")
    if action.price and (refusal := market.terms_refusal(0, price)):
        return refusal
    if order.limit and not order.reaches(price):
        return Refusal("outside_limit", RULE, f"The order's limit is ${order.limit}.")
    owed = order.due and price == order.limit
    if not owed and not nbbo.contains(price):
        return Refusal("trade_through", RULE, f"${price} is outside the NBBO.")
    bbo = market.own_quote()
    best = bbo.ask if order.buying else bbo.bid
    if best and best != price and (best < price) == order.buying:
        return Refusal("trade_through", RULE, f"The book has a better price, ${best}.")
    if market.is_barred(order, price):
        return BARRED
    if priority.is_ahead_of_customer(market, order, price):
        return CUSTOMER_FIRST
    market.fill(order, price, shares, PROTECTION if owed else RULE)
    return None


def _is_exposable(market: "Specialist", order: MaxOrder) -> bool:
    """Rule 10: large enough, and a market order or at least as good as the NBBO on its side."""
    nbbo = market.nbbo()
    best = nbbo.bid if order.buying else nbbo.ask
    competitive = not order.limit or best is None or order.reaches(best)
    rules = market.session.rules
    return rules.clearing_the_post and competitive and order.quantity > rules.exposable_above

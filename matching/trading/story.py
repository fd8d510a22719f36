"""An order's life in words, event by event."""

from datetime import datetime
from typing import Any, NamedTuple

from matching.engine.commands import Terms
from matching.engine.rules.bands import Bands
from matching.engine.rules.restriction import Restriction
from matching.engine.rules.short_sales import SHORT_SALES
from matching.trading.models import Correction, Order

CANCELS = {
    "requested": "at the sender's request",
    "ioc": "an immediate-or-cancel order does not rest",
    "fok": "the order could not be filled whole",
    "end_of_day": "the book closed",
    "locks_market": "showing them would lock or cross another market's quote",
    "trade_through": "the next trade would be outside the other markets' quote",
    "cross_conditions": "the cross did not meet its conditions",
    "its_remainder": "a commitment trades at our best price only, and does not rest",
    "its_through_bbo": "the commitment was priced through our best price",
    "no_last_sale": "there is no last sale against which to test a short sale",
    "yielded": "the member's side gave way to the book",
    "short_sale": "a short sale may not trade at that price",
    "suspended": "the member was suspended",
    "kill_switch": "the member's kill switch was turned on",
    "self_trade": "the next trade would have been with the member's own order",
    "value_limit": "at its new price the order would be worth more than the firm's limit",
    "not_eligible": "the security moved to another trading model",
    "market_remainder": "a market order does not rest",
    "would_take": "a post-only order may not trade on arrival",
}
MOVERS = {
    SHORT_SALES: " under the short sale price test",
    Restriction.citation: " under the restriction on short sales",
    Bands.citation: " under the price bands",
}


class Step(NamedTuple):
    at: datetime
    event: str
    text: str
    rule: str
    trade: int | None
    filled: int
    open: int


def tell(order: Order) -> list[Step]:
    steps = []
    corrections = Correction.objects.filter(trade__in=order.events.values("trade"))
    for row in order.events.order_by("pk"):
        event = row.fields()
        text = sentence(event, order.side, order.security.unit)
        steps.append(
            Step(row.at, event["event"], text, event["rule"], row.trade_id, row.filled, row.open)
        )
    for change in corrections:
        text = f"Trade {change.trade_id} is now {describe(change.terms)}."
        step = Step(
            change.at, "corrected", text, change.rule, change.trade_id, order.filled, order.open
        )
        steps.append(step)
    return sorted(steps, key=lambda step: step.at)


def describe(terms: Terms) -> str:
    if terms.status == "void":
        return "void"
    return f"{terms.quantity:,} {terms.symbol} at ${terms.price}"


def sentence(event: dict[str, Any], side: str, unit: str = "shares") -> str:
    """`side` is that of the order whose story this is."""
    shares, price = f"{event.get('quantity', 0):,}", event.get("price")
    terms = (
        f"{shares} at ${price}"
        if price
        else f"{shares} at {'the midpoint' if side == 'cross' else 'market'}"
    )
    improved = (
        f" That is ${event['improvement']} better than the NBBO." if "improvement" in event else ""
    )
    note = improved + (f" Allocation: {event['allocation']}" if "allocation" in event else "")
    match event["event"]:
        case "accepted":
            return f"Accepted: {side.replace('_', ' ')} {terms}."
        case "replaced":
            place = "It kept its place" if event["kept_place"] else "It arrived anew"
            return f"Replaced: now {terms}. {place}."
        case "repriced":
            return f"Now works at ${event['price']}{MOVERS.get(event['rule'], '')}."
        case "bands":
            pair = f"are ${event['lower']} and ${event['upper']}" if event["lower"] else "ended"
            return f"The price bands {pair}."
        case "restricted":
            return "Short sales were restricted."
        case "paused":
            return "Trading paused at a price band."
        case "auction":
            return f"An auction traded {terms}."
        case "queued":
            return f"Queued for {event['specialist']}."
        case "fill_due":
            return f"The primary market has traded so that {event['specialist']} owes it a fill."
        case "held":
            return "The specialist held it."
        case "released":
            return f"Released: it is {'still queued' if event['queued'] else 'in the book'}."
        case "exposed":
            return f"The specialist exposed {shares} shares at the post."
        case "routed":
            return f"The specialist routed {shares} shares to another market."
        case "cancelled" if event["rule"] == "XX 37(b)":
            return f"The specialist cancelled {shares} shares."
        case "trade" if side == "cross":
            own = event["buy_id"] == event["sell_id"]
            return f"Crossed {terms}." if own else f"The book took the member's place for {terms}."
        case "trade" if side == "buy":
            return f"Bought {terms} from {event['seller']}.{note}"
        case "trade":
            return f"Sold {terms} to {event['buyer']}.{note}"
        case "cancelled":
            why = CANCELS.get(event["reason"]) or event["reason"].replace("_", " ")
            return f"Cancelled {shares} {unit}: {why}."
    return f"Rejected: {event['detail']}"

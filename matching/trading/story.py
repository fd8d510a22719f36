"""An order's life in words, event by event."""

from datetime import datetime
from typing import Any, NamedTuple

from matching.trading.models import Order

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
    "not_eligible": "the security left the Electronic Book",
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
    for row in order.events.order_by("pk"):
        event = row.fields()
        text = sentence(event, order.side)
        steps.append(
            Step(row.at, event["event"], text, event["rule"], row.trade_id, row.filled, row.open)
        )
    return steps


def sentence(event: dict[str, Any], side: str) -> str:
    """`side` is that of the order whose story this is."""
    terms = f"{event.get('quantity', 0):,} at ${event.get('price')}"
    match event["event"]:
        case "accepted":
            return f"Accepted: {side.replace('_', ' ')} {terms}."
        case "replaced":
            place = "It kept its place" if event["kept_place"] else "It arrived anew"
            return f"Replaced: now {terms}. {place}."
        case "repriced":
            return f"Now works at ${event['price']} under the short sale price test."
        case "trade" if side == "cross":
            return f"Crossed {terms}."
        case "trade" if side == "buy":
            return f"Bought {terms} from {event['seller']}."
        case "trade":
            return f"Sold {terms} to {event['buyer']}."
        case "cancelled":
            return f"Cancelled {event['quantity']:,} shares: {CANCELS[event['reason']]}."
    return f"Rejected: {event['detail']}"

"""An order's life in words, event by event."""

from datetime import datetime
from typing import Any, NamedTuple

from matching.engine.commands import Terms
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
    "suspended": "the member was suspended",
    "kill_switch": "the member's kill switch was turned on",
    "self_trade": "the next trade would have been with the member's own order",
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
    corrections = Correction.objects.filter(trade__in=order.events.values("trade"))
    for row in order.events.order_by("pk"):
        event = row.fields()
        text = sentence(event, order.side)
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

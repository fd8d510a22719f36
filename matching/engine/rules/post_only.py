"""A post-only order never takes: whenever it would trade on arrival, it is cancelled."""

from msgspec import Struct

from matching.engine import commands, kinds
from matching.engine.market import Market
from matching.engine.rule import Refusal, Rule

POST_ONLY = "MR 5"


class PostOnly(Rule):
    citation = POST_ONLY

    class Parameters(Struct):
        post_only_orders: bool


def refusal(market: Market, order: commands.Order) -> Refusal | None:
    if not market.session.rule(PostOnly).parameters.post_only_orders:
        detail = f"The rules do not now allow {kinds.POST_ONLY}."
    elif not market.has_open_book:
        detail = f"{market.symbol} does not take {kinds.POST_ONLY}."
    elif order.tif != "day" or order.price is None:
        detail = "Only a day order with a limit can be post-only."
    else:
        return None
    return Refusal("not_supported", POST_ONLY, detail)

"""A market order trades at once, no further than a collar through the national best price."""

from msgspec import Struct

from matching.engine.market import Market
from matching.engine.parameters import Percent
from matching.engine.prices import Price
from matching.engine.rule import Rule

MARKET_ORDERS = "MR 4"


class MarketOrders(Rule):
    citation = MARKET_ORDERS

    class Parameters(Struct):
        market_orders: bool
        market_collar_percent: Percent


def are_taken(market: Market) -> bool:
    return market.has_open_book and market.session.rule(MarketOrders).parameters.market_orders


def collar(market: Market, side: str) -> Price | None:
    """With no national best price it is from the best hidden one. None: there is neither."""
    rules = market.session.rule(MarketOrders).parameters
    level = (market.book.asks if side == "buy" else market.book.bids).best
    if not (best := market.national_best(bid=side != "buy") or (level.price if level else None)):
        return None
    reach = best * rules.market_collar_percent // 100
    if side == "buy":
        return market.session.rules.at_most(best + reach)
    return market.session.rules.at_least(max(best - reach, 1))

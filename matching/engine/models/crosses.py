"""A plain cross, and a cross with size (Rule XXA 4(d)). Each executes whole or is cancelled."""

from matching.engine import commands, kinds
from matching.engine.models.base import Model
from matching.engine.prices import Price


def execute(market: Model, cross: commands.Cross) -> None:
    order = market.accept(cross, "cross", kinds.CROSSES[cross.kind])
    if not may_cross(market, cross, order.price):
        market.cancel_rest(order, "cross_conditions", "XXA 4(d)")
    elif not market.cancels_barred(order, order.price, cross.short):
        market.trade("XXA 4(d)", order.price, order.quantity, order, order)


def may_cross(market: Model, cross: commands.Cross, price: Price) -> bool:
    short = cross.short and market.tick_test
    if short and not (market.last_sale and market.last_sale.permits_short(price)):
        return False
    if not market.away.contains(price):
        return False
    if cross.kind == "plain":
        return market.book.bbo().strictly_contains(price)
    return (
        cross.quantity >= market.session.rules.cross_with_size_minimum
        and market.book.bbo().contains(price)
        and cross.quantity > market.book.size_at(price)
        and not cross.own_account
    )

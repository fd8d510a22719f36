"""A short sale works no lower than the tick test allows, and follows the last sale up and down."""

from matching.engine import events
from matching.engine.book import Order
from matching.engine.market import Market
from matching.engine.prices import Price
from matching.engine.rule import Rule
from matching.engine.rules.controls import CONTROLS, Controls
from matching.engine.session import Session

SHORT_SALES = "20 8(e)(5)"


class ShortSales(Rule):
    citation, rank = SHORT_SALES, 60
    reprices = ("sell_short",)

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._priced_for: dict[str, object] = {}  # by symbol. It only saves work

    def reprice(self, market: Market, order: Order) -> bool:
        market.watch(self)
        price = working_price(market, order)
        if price is None:
            market.cancel_rest(order, "no_last_sale", SHORT_SALES)
            return False
        if price != order.price:
            order.price = price
            market.report(events.Repriced, SHORT_SALES, order, price)
            if self.session.rule(Controls).is_over_value(market, order, price):
                market.cancel_rest(order, "value_limit", CONTROLS)
                return False
        return True

    def settle(self, market: Market) -> bool:
        if not (market.reprices_short_sales and market.book.shorts):
            return False
        while not market.barrier:
            basis = market.last_sale, market.tick_test, self.session.rules
            if basis == self._priced_for.get(market.symbol):
                break
            self._priced_for[market.symbol] = basis if _enter_again(market) else None
        return True


def _enter_again(market: Market) -> bool:
    """Each whose price is out of date, best-ranked first. False: one traded and moved the floor."""
    last_sale = market.last_sale
    stale = [order for order in market.book.shorts if working_price(market, order) != order.price]
    for order in market.book.offers_in_rank(stale):
        market.book.remove(order)
        market.arrive(order)
        if market.last_sale is not last_sale:
            return False
    return True


def is_tested(market: Market, order: Order) -> bool:
    return market.tick_test and order.side == "sell_short"


def floor(market: Market) -> Price | None:
    """The least at which a short order works, where it is repriced and there is a last sale."""
    applies = market.tick_test and market.reprices_short_sales
    return market.last_sale.floor(market.session.rules) if applies and market.last_sale else None


def working_price(market: Market, order: Order) -> Price | None:
    """The higher of a short order's limit and the floor; None if there is no last sale."""
    if not (is_tested(market, order) and market.reprices_short_sales):
        return order.limit
    return (least := floor(market)) and max(order.limit, least)

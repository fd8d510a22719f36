"""A short sale works no lower than the tick test allows, and follows the last sale up and down."""

from matching.engine.book import Order
from matching.engine.market import Market
from matching.engine.prices import Price
from matching.engine.rule import Refusal, Rule
from matching.engine.session import Session

SHORT_SALES = "20 8(e)(5)"
NO_LAST_SALE = Refusal("no_last_sale", SHORT_SALES, "There is no last sale to judge it by.")


class ShortSales(Rule):
    citation, rank = SHORT_SALES, 60
    reprices = ("sell_short",)

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._priced_for: dict[str, object] = {}  # by symbol. It only saves work

    def bound(self, market: Market, side: str) -> Price | Refusal | None:
        market.watch(self)
        if not (market.tick_test and market.reprices_short_sales):
            return None
        return floor(market) or NO_LAST_SALE

    def settle(self, market: Market) -> bool:
        if market.is_restrictable or not (market.reprices_short_sales and market.book.shorts):
            return False
        while market.in_call or not market.barrier:
            basis = market.last_sale, market.tick_test, self.session.rules
            if basis == self._priced_for.get(market.symbol):
                break
            self._priced_for[market.symbol] = basis if _enter_again(market) else None
        return True


def _enter_again(market: Market) -> bool:
    """Each whose price is out of date, best-ranked first. False: one traded and moved the floor."""
    last_sale = market.last_sale
    stale = [order for order in market.book.shorts if market.bounded(order)[0] != order.price]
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

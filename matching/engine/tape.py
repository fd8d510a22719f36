"""The last sale, and the tick test that short sales must pass (Article 20, Rule 8(e)(5))."""

from msgspec import Struct

from matching.engine.parameters import Common
from matching.engine.prices import Price


class LastSale(Struct, frozen=True):
    price: Price
    rising: bool = False  # whether the last change of price was upward

    def permits_short(self, price: int) -> bool:
        return price > self.price or (price == self.price and self.rising)

    def floor(self, rules: Common) -> Price:
        """The lowest whole increment at which a short sale may trade."""
        lowest = self.price if self.rising else self.price + 1
        floor = _round_up(lowest, rules.subpenny_increment)
        if floor >= rules.subpenny_below:
            floor = _round_up(max(lowest, rules.subpenny_below), rules.price_increment)
        return Price(floor)


def after(last: LastSale | None, price: Price) -> LastSale:
    """The last sale once there has been a trade at this price."""
    if last is None:
        return LastSale(price)
    return last if price == last.price else LastSale(price, rising=price > last.price)


def _round_up(price: int, increment: int) -> int:
    return -(-price // increment) * increment

"""The last sale, with the tick test (Article 20, Rule 8(e)(5)); and the sales of a recent while."""

from datetime import UTC, datetime, timedelta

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
        return rules.at_least(self.price if self.rising else self.price + 1)


def after(last: LastSale | None, price: Price) -> LastSale:
    """The last sale once there has been a trade at this price."""
    if last is None:
        return LastSale(price)
    return last if price == last.price else LastSale(price, rising=price > last.price)


class Second(Struct, array_like=True):
    at: datetime
    total: int = 0  # of its sales' prices
    count: int = 0


class Window(Struct):
    """Recent sales, by the whole second."""

    seconds: list[Second] = []
    total: int = 0
    count: int = 0
    lowest: int = 0  # no sale in it is outside these
    highest: int = 0

    def add(self, now: datetime, price: int) -> None:
        if not self.seconds:
            self.lowest = self.highest = int(price)
        at = now.replace(microsecond=0)
        if not self.seconds or self.seconds[-1].at != at:
            self.seconds.append(Second(at.astimezone(UTC)))
        self.seconds[-1].total += price
        self.seconds[-1].count += 1
        self.total, self.count = self.total + price, self.count + 1
        self.lowest, self.highest = min(self.lowest, int(price)), max(self.highest, int(price))

    def forget(self, now: datetime, length: int) -> None:
        while self.seconds and now - self.seconds[0].at >= timedelta(seconds=length):
            gone = self.seconds.pop(0)
            self.total, self.count = self.total - gone.total, self.count - gone.count

    @property
    def mean(self) -> Price:
        return Price((2 * self.total + self.count) // (2 * self.count))

    def is_near(self, price: int, percent: int, next_sale: int) -> bool:
        """Whether no mean could be so far from the price, even with one more sale."""
        furthest = max(self.highest - price, price - self.lowest, abs(next_sale - price))
        return 100 * furthest < percent * price

    def strays_at(self, start: datetime, price: int, percent: int, length: int) -> datetime | None:
        """The first time from `start` when the mean is so far from the price, as sales drop out."""
        if self.is_near(price, percent, price):
            return None
        at, total, count, span = start, self.total, self.count, timedelta(seconds=length)
        for second in self.seconds:
            if (leaves := second.at + span) > at:
                if 100 * abs(total - count * price) >= percent * count * price:
                    return at
                at = leaves
            total, count = total - second.total, count - second.count
        return None

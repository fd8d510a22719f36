"""Prices as whole millionths of a dollar, and the two-sided quote."""

import re
from decimal import Decimal, InvalidOperation

from msgspec import Struct

PLACES = 6
DOLLAR = 10**PLACES
MAX_DOLLARS = 10_000_000
NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


class Price(int):
    """Millionths of a dollar. It compares as an integer and prints as a decimal."""

    __slots__ = ()

    @staticmethod
    def parse(value: object) -> "Price":
        """Read dollars exactly, or raise a ValueError that says what is wrong."""
        if type(value) not in (str, int, Decimal, Price):
            raise ValueError('Expected a decimal number, such as "20.05"')
        return _parse(str(value))

    def __str__(self) -> str:
        return _format(self)

    def __repr__(self) -> str:
        return f"Price.parse('{self}')"

    @property
    def dollars(self) -> str:
        """As a sum of money in a sentence: $1,234.50."""
        whole, point, fraction = _format(abs(self)).partition(".")
        return f"{'-' if self < 0 else ''}${int(whole):,}{point}{fraction}"


def _parse(text: str) -> Price:
    if len(text) > 64 or not NUMBER.fullmatch(text):
        raise ValueError('Expected a decimal number, such as "20.05"')
    try:
        dollars = Decimal(text)
    except InvalidOperation:  # an exponent too long for Decimal
        dollars = Decimal("Infinity")
    if not 0 < dollars <= MAX_DOLLARS:
        raise ValueError(f"Expected a price above 0 and at most {MAX_DOLLARS:,}")
    if dollars != round(dollars, PLACES):
        raise ValueError(f"Expected at most {PLACES} decimal places")
    return Price(dollars.scaleb(PLACES))


def _format(millionths: int) -> str:
    dollars, fraction = divmod(abs(millionths), DOLLAR)  # a sum of money may be negative
    return f"{'-' if millionths < 0 else ''}{dollars}.{f'{fraction:06}'.rstrip('0'):0<2}"


class Quote(Struct, frozen=True):
    """A bid and an offer. A missing side constrains nothing."""

    bid: Price | None = None
    bid_size: int | None = None
    ask: Price | None = None
    ask_size: int | None = None

    def contains(self, price: int) -> bool:
        return (self.bid is None or self.bid <= price) and (self.ask is None or price <= self.ask)

    def strictly_contains(self, price: int) -> bool:
        return self.contains(price) and price not in (self.bid, self.ask)

    def improved_by(self, other: "Quote") -> "Quote":
        """The better of the two on each side. It has no sizes."""
        bid = max(filter(None, [self.bid, other.bid]), default=None)
        return Quote(bid=bid, ask=min(filter(None, [self.ask, other.ask]), default=None))

    def is_locked_by(self, buying: bool, price: int) -> bool:
        """Whether a bid or offer at this price would lock or cross the quote."""
        if buying:
            return self.ask is not None and price >= self.ask
        return self.bid is not None and price <= self.bid

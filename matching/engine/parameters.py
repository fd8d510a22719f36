"""The shape and range of each rulebook parameter that the engine reads.

The values belong to the rulebook, and reach a running engine as `rules` commands.
"""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct
from msgspec.structs import fields

from matching.engine import revisions
from matching.engine.prices import DOLLAR, Price
from matching.engine.wire import Malformed, convert, loads, to_builtins

ClockTime = Annotated[str, Meta(pattern=r"^([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9])?$(?!\n)")]
Minutes = Annotated[int, Meta(ge=0, le=24 * 60)]
Seconds = Annotated[int, Meta(ge=0, le=24 * 60 * 60)]
Shares = Annotated[int, Meta(ge=1, le=100_000_000)]
Percent = Annotated[int, Meta(ge=1, le=100)]
Share = tuple[Annotated[int, Meta(ge=0, le=100)], Percent]  # a numerator and a denominator


class Common(Struct, frozen=True, kw_only=True):
    """Those of the models. Each rule declares its own, and `rulebook.Parameters` has them all."""

    protect_unlisted: bool
    cross_with_size_minimum: Shares
    price_increment: Price
    subpenny_increment: Price
    subpenny_below: Price
    undisplayed_minimum: Shares
    oversize_cancel_window: Seconds
    manual_trade_window: Seconds
    primary_close_time: ClockTime
    supermax_minimum_size: Shares
    supermax_minimum_spread: Price
    supermax_minimum_improvement: Price
    oles_maximum: Shares
    exposable_above: Shares
    preferred_dpm: bool
    dpm_rates: Annotated[tuple[Percent, ...], Meta(min_length=1, max_length=10)]
    preferred_share: Share
    dpm_regular_share: Share
    contract_multiplier: Annotated[int, Meta(ge=1, le=10_000)]
    # Switches, which a rule's repeal turns off. They are on for whatever was stored without them.
    immediate_or_cancel: bool = True
    fill_or_kill: bool = True
    plain_cross: bool = True
    cross_with_size: bool = True
    its_commitments: bool = True
    lock_protection: bool = True
    reserve_orders: bool = True
    undisplayed_orders: bool = True
    yield_cross: bool = True
    yield_to_undisplayed: bool = True
    midpoint_cross: bool = True
    midpoint_short_repricing: bool = True
    short_sale_test: Literal["tick", "rule_201", "none"] = "tick"
    opening: Literal["primary", "auction"] = "primary"
    chxpress: bool = True
    supermax_program: bool = True
    limit_protection: bool = True
    clearing_the_post: bool = True
    odd_lot_guarantee: bool = True
    # The one that is not the rulebook's.
    revision: Annotated[int, Meta(ge=revisions.FIRST, le=revisions.NEWEST)] = revisions.NEWEST

    def values(self) -> dict[str, Any]:
        return dict(to_builtins(self))

    def increment(self, price: int) -> Price:
        return self.subpenny_increment if price < self.subpenny_below else self.price_increment

    def at_least(self, price: int) -> Price:
        """The lowest whole increment from this price up."""
        found = -(-price // self.subpenny_increment) * self.subpenny_increment
        if found >= self.subpenny_below:
            price = max(price, self.subpenny_below)
            found = -(-price // self.price_increment) * self.price_increment
        return Price(found)

    def at_most(self, price: int) -> Price:
        return Price(max(price - price % self.increment(price), self.subpenny_increment))


TYPES: dict[str, Any] = {}


def declare(shape: type[Struct]) -> None:
    """Make these parameters known. Each rule's are, as its class is defined."""
    TYPES.update((field.name, field.type) for field in fields(shape))


declare(Common)


def checked(changes: Mapping[str, Any], types: Mapping[str, Any] = TYPES) -> dict[str, Any]:
    """Parameter changes in their written form. Raises Malformed, naming the first bad one."""
    values = {}
    for name, value in changes.items():
        if name not in types:
            raise Malformed(name, f"No such parameter; there are {', '.join(types)}")
        try:
            values[name] = to_builtins(convert(value, types[name]))
        except Malformed as error:
            raise Malformed(name, error.problem) from None
        if name.endswith(("_increment", "_improvement", "_spread")) and Price.parse(value) > DOLLAR:
            raise Malformed(name, "Expected at most 1.00")
        if name.endswith("_share") and value[0] > value[1]:
            raise Malformed(name, "Expected a share of at most the whole")
    return values


def read_pairs(pairs: Iterable[str]) -> dict[str, Any]:
    """Lines of `name=value`, where a value is JSON or bare text. They are not yet checked."""
    values = {}
    for pair in pairs:
        name, equals, text = (part.strip() for part in pair.partition("="))
        if not equals:
            raise Malformed(pair, "Expected NAME=VALUE")
        try:
            values[name] = loads(text)
        except Malformed:
            values[name] = text
    return values

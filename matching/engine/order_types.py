"""The order types that a repeal can take away. Each is refused under its own rule, in any model."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from matching.engine.commands import Commitment, Cross, Entry, Order
from matching.engine.parameters import Common
from matching.engine.rule import Refusal


class OrderType(NamedTuple):
    switch: str
    rule: str
    words: str
    entry: type[Entry]
    needs: Callable[[Any], object]


TYPES = [
    OrderType(
        "immediate_or_cancel",
        "XXA 2(b)(1)",
        "immediate-or-cancel orders",
        Order,
        lambda o: o.tif == "ioc",
    ),
    OrderType(
        "fill_or_kill", "XXA 2(b)(2)", "fill-or-kill orders", Order, lambda o: o.tif == "fok"
    ),
    OrderType("plain_cross", "XXA 2(b)(3)", "plain crosses", Cross, lambda c: c.kind == "plain"),
    OrderType(
        "cross_with_size", "XXA 2(b)(4)", "crosses with size", Cross, lambda c: c.kind == "size"
    ),
    OrderType("its_commitments", "XXA 4(c)(3)", "ITS commitments", Commitment, lambda _: True),
    OrderType("reserve_orders", "20 4(b)", "reserve orders", Order, lambda o: o.display),
    OrderType(
        "undisplayed_orders", "20 4(b)", "undisplayed orders", Order, lambda o: o.display == 0
    ),
    OrderType(
        "yield_cross", "20 8(e)(2)", "crosses with yield", Cross, lambda c: c.kind == "yield"
    ),
    OrderType(
        "yield_to_undisplayed",
        "20 8(e)(2)",
        "crosses that yield to undisplayed orders",
        Cross,
        lambda c: c.yield_undisplayed,
    ),
    OrderType(
        "midpoint_cross", "20 8(e)(4)", "midpoint crosses", Cross, lambda c: c.kind == "midpoint"
    ),
    OrderType(
        "chxpress", "XX 37(b)(11)", "CHXpress orders", Order, lambda o: o.account_type == "E"
    ),
]


def repealed(rules: Common) -> list[OrderType]:
    return [kind for kind in TYPES if not getattr(rules, kind.switch)]


def refusal(gone: Iterable[OrderType], entry: Entry) -> Refusal | None:
    for kind in gone:
        if isinstance(entry, kind.entry) and kind.needs(entry):
            return Refusal("not_supported", kind.rule, f"The rules do not now allow {kind.words}.")
    return None

"""From the rulings of every case that reaches a trade to its one set of terms.

An effect is `{}` (the trade stands), `{"void": true}`, or any of `price`, `quantity` and `symbol`.
Each case has one effect on a trade at a time, so reversing one case leaves the others' in place.
"""

from collections.abc import Collection, Iterable
from typing import Any

from msgspec.structs import replace

from matching.engine.commands import Terms
from matching.engine.prices import Price
from matching.trading.models import Trade

Effect = dict[str, Any]
Marks = dict[tuple[int, str, Any], bool]  # case, term and value, oldest first: is it in force?
STANDS: Effect = {}
VOID: Effect = {"void": True}


def marked(marks: Marks, case: int, effect: Effect, carried: Collection[str] = ()) -> Marks:
    """With this as the case's effect. A term that it only carries on, or goes back to, keeps its
    old place, and so undoes no other case's later one."""
    new = {(case, name, value): True for name, value in effect.items()}
    fresh = {mark for mark in new if mark[1] not in carried}
    return {mark: on and mark[0] != case for mark, on in marks.items() if mark not in fresh} | new


def merged(marks: Marks) -> Effect:
    return {name: value for (_, name, value), on in marks.items() if on}


def terms(trade: Trade, effects: Iterable[Effect]) -> Terms:
    """Void if any case voids it; otherwise each later change on top of the earlier."""
    effect = {name: value for each in effects for name, value in each.items()}
    original = trade.original
    if not effect or "void" in effect:
        return replace(original, status="void") if effect else original
    price = {"price": Price.parse(effect["price"])} if "price" in effect else {}
    changed = replace(original, **effect | price)
    return changed if changed == original else replace(changed, status="modified")


def changes(effect: Effect) -> str:
    names = {"price": "price ${}", "quantity": "size {:,}", "symbol": "security {}"}
    return ", ".join(text.format(effect[name]) for name, text in names.items() if name in effect)


def describe(effect: Effect, many: bool = False) -> str:
    subject = "The trades are" if many else "The trade is"
    if effect == VOID:
        return f"{subject} void."
    if effect == STANDS:
        return "The trades stand." if many else "The trade stands."
    return f"{subject} modified: {changes(effect)}."

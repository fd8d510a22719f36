"""From the rulings of every case that reaches a trade to its one set of terms.

An effect is `{}` (the trade stands), `{"void": true}`, or any of `price`, `quantity` and `symbol`.
Each case has one effect on a trade at a time, so reversing one case leaves the others' in place.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from msgspec.structs import replace

from chxoffice.members.models import User
from matching.engine import commands, wire
from matching.engine.commands import Terms
from matching.engine.prices import Price
from matching.journal import intake
from matching.securities.models import Security
from matching.trading.models import Trade
from reviews.cases.models import Case
from reviews.erroneous.models import Ruling

Effect = dict[str, Any]
STANDS: Effect = {}
VOID: Effect = {"void": True}


def effect_of(
    outcome: str,
    trades: QuerySet[Trade],
    price: Price | None = None,
    quantity: int | None = None,
    symbol: Security | None = None,
) -> Effect:
    """Check the terms that come with a decision or a vote."""
    given = {"price": price and str(price), "quantity": quantity, "symbol": symbol and symbol.pk}
    effect = {name: value for name, value in given.items() if value}
    if outcome != "modify":
        if effect:
            raise ValidationError(dict.fromkeys(effect, "New terms go only with modify."))
        return VOID if outcome == "void" else STANDS
    if not effect:
        raise ValidationError({"price": "Give a new price, quantity or symbol."})
    if quantity and trades.count() > 1:
        raise ValidationError({"quantity": "A size can be changed for one trade at a time only."})
    if price and not symbol and trades.order_by().values("security").distinct().count() > 1:
        raise ValidationError({"price": "One price cannot suit trades in several securities."})
    if all(terms(trade, [effect]) == trade.original for trade in trades.iterator()):
        raise ValidationError({next(iter(effect)): "Those are the terms on which it executed."})
    return effect


def describe(effect: Effect, many: bool = False) -> str:
    subject = "The trades are" if many else "The trade is"
    if effect == VOID:
        return f"{subject} void."
    if effect == STANDS:
        return "The trades stand." if many else "The trade stands."
    names = {"price": "price ${}", "quantity": "size {:,}", "symbol": "security {}"}
    changes = (text.format(effect[name]) for name, text in names.items() if name in effect)
    return f"{subject} modified: {', '.join(changes)}."


def terms(trade: Trade, effects: Iterable[Effect]) -> Terms:
    """Void if any case voids it; otherwise each later change on top of the earlier."""
    merged = {name: value for effect in effects for name, value in effect.items()}
    original = wire.to_builtins(trade.original)
    if merged.pop("void", False):
        return wire.convert(original | {"status": "void"}, Terms)
    changed = wire.convert(original | merged, Terms)
    return changed if changed == trade.original else replace(changed, status="modified")


def lock(trades: QuerySet[Trade]) -> list[Trade]:
    """Always in the same order, so that two cases cannot deadlock."""
    rows = Trade.objects.filter(pk__in=trades.values("pk")).order_by("pk")
    return list(rows.select_for_update(no_key=True))


def rule(actor: User, case: Case, trades: QuerySet[Trade], effect: Effect, citation: str) -> None:
    """For services: make this the case's effect on the trades, and journal what that changes."""
    locked = lock(trades)
    standing = _effects(trades)
    changes = []
    for trade in locked:
        effects = standing[trade.pk]
        was = terms(trade, effects.values())
        effects.pop(case.pk, None)
        now = terms(trade, [*effects.values(), effect])
        if now != was:
            changes.append(_correction(trade, was, now, citation))
    rulings = [Ruling(trade=trade, case_id=case.pk, effect=effect) for trade in locked]
    Ruling.objects.bulk_create(rulings, batch_size=2000)
    intake.submit(actor, changes)


def void_among(trades: QuerySet[Trade]) -> Sequence[int]:
    return [pk for pk, effects in _effects(trades).items() if VOID in effects.values()]


def _effects(trades: QuerySet[Trade]) -> defaultdict[int, dict[int, Effect]]:
    """By trade and then by case, in the order of each case's latest ruling."""
    found: defaultdict[int, dict[int, Effect]] = defaultdict(dict)
    rulings = Ruling.objects.filter(trade__in=trades.values("pk")).order_by("pk")
    for trade, case, effect in rulings.values_list("trade", "case", "effect"):
        found[trade].pop(case, None)
        found[trade][case] = effect
    return found


def _correction(trade: Trade, was: Terms, now: Terms, rule: str) -> commands.Correction:
    return commands.Correction(
        symbol=trade.security_id,
        trade=trade.pk,
        date=trade.day,
        buyer=trade.buyer_id,
        seller=trade.seller_id,
        rule=rule,
        was=was,
        now=now,
    )

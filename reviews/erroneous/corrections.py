"""What a ruling does to its trades: working it out, and carrying it out."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from django.core.exceptions import ValidationError
from django.db.models import QuerySet

from chxoffice.members.models import User
from matching.engine import commands
from matching.engine.commands import Terms
from matching.engine.prices import Price
from matching.journal import intake
from matching.securities.models import Security
from matching.trading import story
from matching.trading.models import Trade
from reviews.cases.models import Case
from reviews.erroneous import effects
from reviews.erroneous.effects import STANDS, VOID, Effect, describe, terms
from reviews.erroneous.models import Ruling

__all__ = ["STANDS", "VOID", "Effect", "describe", "terms"]


class Change(NamedTuple):
    trade: Trade
    was: Terms
    now: Terms


class Proposal:
    """This effect as the case's word on the trades. Making one changes nothing.

    `carried` names the terms that it takes from the case's last ruling, and does not set afresh.
    """

    def __init__(
        self, case: Case, trades: QuerySet[Trade], effect: Effect, carried: Collection[str] = ()
    ) -> None:
        self.case, self.trades, self.effect, self.carried = case, trades, effect, carried
        standing = Ruling.standing(trades)
        self.changes = []
        self.withdraws = any(
            on and m[0] == case.pk for ms in standing.values() for m, on in ms.items()
        )
        for trade in trades.order_by("pk"):
            marks = standing[trade.pk]
            both = marks, effects.marked(marks, case.pk, effect, carried)
            self.changes.append(Change(trade, *(terms(trade, [effects.merged(m)]) for m in both)))

    @property
    def results(self) -> list[Terms]:
        return [change.now for change in self.changes]

    @property
    def alone(self) -> list[Terms]:
        """What the trades would be if no other case reached them."""
        return [terms(change.trade, [self.effect]) for change in self.changes]

    @property
    def summary(self) -> str:
        """It says that a trade stands, or has some term, only if that is then true."""
        many = len(self.changes) > 1
        if self.results == self.alone:
            return describe(self.effect, many)
        own = "withdraws its earlier ruling" if self.withdraws else "changes nothing"
        own = f"sets {effects.changes(self.effect)}" if self.effect else own
        if many:
            return f"This case {own}. Each trade's terms in force are listed with it."
        now = story.describe(self.results[0])
        return f"This case {own}. With another case's ruling, the trade is {now}."


def effect_of(
    outcome: str,
    trades: QuerySet[Trade],
    price: Price | None = None,
    quantity: int | None = None,
    symbol: Security | None = None,
) -> Effect:
    """What a decision or a vote itself says."""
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
    return effect


def on_top(
    case: Case, trades: QuerySet[Trade], said: Effect, rulings: Sequence[Effect] = ()
) -> Proposal:
    """New terms change those in force: what they leave unsaid stays as the case last set it."""
    if said in (VOID, STANDS):
        return Proposal(case, trades, said)
    last = next((effect for effect in reversed(rulings) if effect != VOID), STANDS)
    proposal = Proposal(case, trades, last | said, last.keys() - said.keys())
    if proposal.alone == [change.trade.original for change in proposal.changes]:
        nothing = Proposal(case, trades, STANDS)
        return nothing if nothing.results == proposal.results else proposal
    return proposal


def lock(trades: QuerySet[Trade]) -> list[Trade]:
    """Always in the same order, so that two cases cannot deadlock."""
    rows = Trade.objects.filter(pk__in=trades.values("pk")).order_by("pk")
    return list(rows.select_for_update(no_key=True))


def rule(actor: User, case: Case, trades: QuerySet[Trade], effect: Effect, citation: str) -> None:
    """For services: make this the case's effect on the trades."""
    lock(trades)
    carry_out(actor, Proposal(case, trades, effect), citation)


def carry_out(actor: User, proposal: Proposal, citation: str) -> None:
    """For services, which locked the trades before they proposed. It journals what changes."""
    what = {"effect": proposal.effect, "carried": sorted(proposal.carried)}
    Ruling.objects.bulk_create(
        (Ruling(trade=c.trade, case_id=proposal.case.pk, **what) for c in proposal.changes),
        batch_size=2000,
    )
    intake.submit(actor, [_correction(*c, citation) for c in proposal.changes if c.was != c.now])


def void_among(trades: QuerySet[Trade]) -> Sequence[int]:
    return [pk for pk, marks in Ruling.standing(trades).items() if "void" in effects.merged(marks)]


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

"""Rule 7(c): new terms must be tradable, and far-off ones must be confirmed."""

from collections.abc import Sequence
from functools import cache
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import QuerySet

from chxoffice.core.errors import Refused
from matching.engine.prices import Price
from matching.journal import daily_parameters
from matching.securities.models import Security
from matching.trading import marks
from matching.trading.models import Mark, Trade
from reviews.cases.models import Case
from reviews.cases.periods import Periods
from reviews.erroneous import corrections, evidence
from reviews.erroneous.corrections import Proposal
from reviews.erroneous.effects import STANDS, VOID, Effect

RULE, BANDS = "XXA 7(c)", "MR 6"


def propose(
    case: Case, trades: QuerySet[Trade], outcome: str, rulings: Sequence[Effect] = (), **terms: Any
) -> Proposal:
    """What a decision or vote would do after the case's `rulings`. Raises ValidationError."""
    said = corrections.effect_of(outcome, trades, **terms)
    proposal = corrections.on_top(case, trades, said, rulings)
    if said not in (VOID, STANDS):
        _check_tradable(proposal, terms.get("price"), terms.get("symbol"))
        if changes_nothing(proposal, rulings):
            raise ValidationError({next(iter(said)): "Those are the terms in force."})
    return proposal


def changes_nothing(proposal: Proposal, rulings: Sequence[Effect]) -> bool:
    before = Proposal(proposal.case, proposal.trades, rulings[-1] if rulings else STANDS)
    same = all(change.was == change.now for change in proposal.changes)
    return same and proposal.alone == before.alone


def _check_tradable(proposal: Proposal, price: Price | None, symbol: Security | None) -> None:
    executed_in = Security.objects.filter(pk__in=proposal.trades.values("security"))
    if symbol and (unlike := [s for s in executed_in if s.is_option != symbol.is_option]):
        kinds = ("an option", "a stock") if symbol.is_option else ("a stock", "an option")
        raise ValidationError({"symbol": f"{symbol} is {kinds[0]}, and {unlike[0]} is {kinds[1]}."})
    for day in {c.trade.day for c in proposal.changes if price and price != c.trade.price}:
        assert price
        increment = daily_parameters.engine_parameters(day).increment(price)
        if price % increment:
            problem = f"${price} is not a multiple of the increment, ${increment}."
            raise ValidationError({"price": problem})


def inside_bands(trades: QuerySet[Trade]) -> dict[Trade, Mark]:
    """Those that Rule MR 6 lets stand."""
    bars = cache(lambda day: Periods.on(day).bands_bar_review)
    found = {trade: marks.bands_at(trade) for trade in trades if bars(trade.day)}
    return {t: b for t, b in found.items() if b and (b.lower or 0) <= t.price <= (b.upper or 0)}


def with_finding(proposal: Proposal, reasons: str, bands_wrong: str) -> str:
    """The officer's reasons, with what Rule MR 6 needs on the record."""
    if proposal.effect == STANDS or not (inside := inside_bands(proposal.trades)):
        return reasons
    if not bands_wrong.strip():
        trade, band = next(iter(inside.items()))
        detail = f"Trade {trade.pk} was inside its bands, ${band.lower} and ${band.upper}."
        raise Refused("within_bands", BANDS, f"{detail} It stands, unless you find them wrong.")
    return f"{reasons}\n\nThe bands or their reference were wrong (Rule {BANDS}): {bands_wrong}"


def doubts(proposal: Proposal) -> list[str]:
    """Why the terms that it leads to look like a slip, if they do."""
    if proposal.effect in (VOID, STANDS):
        return []
    said = {name: v for name, v in proposal.effect.items() if name not in proposal.carried}
    rules, found = proposal.case.rules, dict[str, str]()
    previous = evidence.previous_sales(proposal.trades)
    for trade, was, now in proposal.changes:
        if now.status == "void":  # by another case, which may yet be reversed
            now = corrections.terms(trade, [said])
        symbol, size, price = now.symbol, now.quantity, now.price
        if symbol not in (trade.security_id, was.symbol):
            found["symbol"] = f"The trade was in {trade.security_id}, not {symbol}."
        if size != was.quantity and size > rules.erroneous_size_multiple * trade.quantity:
            found["size"] = f"The trade was for {trade.quantity:,}, not {size:,}."
        if (price, symbol) != (was.price, was.symbol) and "symbol" not in found:
            sale = previous[trade.pk] if symbol == trade.security_id else None
            basis = sale or Price(trade.price if symbol == trade.security_id else was.price)
            far = evidence.distance(price, basis, rules)
            if far.outside and abs(price - basis) > (abs(trade.price - basis) if sale else 0):
                whence = "previous sale" if sale else "trade's price"
                found["price"] = (
                    f"{price.dollars} is {far.percent} from the {whence}, {basis.dollars},"
                    f" and outside the {far.band}% guide."
                )
    return list(found.values())


def require_confirmation(proposal: Proposal, confirmed: bool) -> None:
    if not confirmed and (found := doubts(proposal)):
        raise Refused(
            "confirm_terms", RULE, " ".join([*found, "Confirm the terms, or change them."])
        )

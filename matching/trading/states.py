"""A security's standing in the engine, as its row."""

from typing import Any

from chxoffice.runtime import bulk
from matching.engine import wire
from matching.engine.market import Market
from matching.engine.rules import auction
from matching.engine.rules.bands import Bands
from matching.engine.rules.halts import Halts
from matching.engine.rules.references import References
from matching.engine.rules.restriction import Restriction
from matching.securities.models import CONDITIONS, TOP, MarketState


def state_of(market: Market) -> MarketState:
    rule, bbo = market.session.rule, market.book.bbo()
    holds, band = rule(Halts).of(market), rule(Bands).of(market)
    lower, upper = band.limits or (None, None)
    indicative = auction.clearing(market) if market.in_call else None
    return bulk.light(MarketState)(
        security_id=market.symbol,
        status=market.status,
        halted=bool(holds),
        halt_reason=holds[-1].reason if holds else "",
        halts=wire.encode(holds).decode(),
        bid=bbo.bid,
        bid_size=bbo.bid_size,
        ask=bbo.ask,
        ask_size=bbo.ask_size,
        away_bid=market.away.bid,
        away_ask=market.away.ask,
        last_sale=market.last_price,
        top=wire.encode(market.book.depth(TOP)).decode(),
        prior_close=rule(References).prior_close(market),
        tier=rule(References).tier(market),
        lower_band=lower,
        upper_band=upper,
        paused_until=band.paused_until,
        restricted_days=rule(Restriction).days_left(market),
        gathering=market.is_gathering,
        indicative_price=indicative and indicative.price,
        indicative_size=indicative and indicative.quantity,
    )


def conditions_of(state: MarketState) -> dict[str, Any]:
    values = {name: getattr(state, name, None) for name in CONDITIONS}
    values["restricted"] = state.restricted_days is not None  # a light row has no properties
    return dict(wire.to_builtins(values))

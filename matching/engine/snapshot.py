"""An exchange's whole state as bytes, and back, with every order in its place."""

from collections import defaultdict
from datetime import datetime
from typing import Any

import msgspec
from msgspec import Struct

from matching.engine import commands, revisions, wire
from matching.engine.exchange import Exchange
from matching.engine.market import Market
from matching.engine.models import MODELS
from matching.engine.prices import Price, Quote
from matching.engine.rule import Rule
from matching.engine.rulebook import Parameters
from matching.engine.tape import LastSale


class _Market(Struct):
    security: commands.Security
    away: Quote
    last_sale: LastSale | None
    primary_range: tuple[Price, Price] | None
    book: Any  # as its model saves it


class _State(Struct):
    seq: int
    now: datetime
    day: commands.Day
    rules: dict[str, Any]  # the parameters
    used_ids: dict[str, set[str]] | None
    states: dict[str, Any]  # each rule's
    markets: list[_Market]


def dump(exchange: Exchange) -> bytes:
    """Equal states give equal bytes."""
    session = exchange.session
    markets = [
        _Market(m.security, book=m.save(), **{name: getattr(m, name) for name in Market.STANDING})
        for m in exchange.markets.values()
    ]
    states = {_name(rule): rule.state for rule in session.enforced}
    head = session.seq, session.now, session.day, session.rules.values()
    return wire.encode_sorted(_State(*head, session.used_ids, states, markets))


def load(data: bytes, filed: Parameters) -> Exchange:
    """`filed` supplies any parameter newer than the snapshot. Raises ValueError on bad data."""
    try:
        stored = msgspec.json.decode(data, type=dict)
        state = wire.restore(_from_first_format(stored) if "hours" in stored else stored, _State)
    except (msgspec.DecodeError, KeyError) as error:
        raise ValueError(f"Not a snapshot: {error}") from error
    unstated = filed.values() | {"revision": revisions.FIRST}
    exchange = Exchange(Parameters.read(unstated | state.rules))
    session = exchange.session
    session.seq, session.now, session.day = state.seq, state.now, state.day
    session.used_ids = None if state.used_ids is None else defaultdict(set, state.used_ids)
    for rule in session.enforced:
        rule.state = wire.restore(state.states.get(_name(rule), {}), rule.State)
    session.skip_idle_rules()
    for saved in state.markets:
        market = MODELS[saved.security.model](session, saved.security)
        for name in Market.STANDING:
            setattr(market, name, getattr(saved, name))
        market.restore(saved.book)
        market.reconsider()
        market.reschedule()
        exchange.markets[market.symbol] = market
    exchange.set_alarm()
    return exchange


def _name(rule: Rule) -> str:
    return rule.__module__.rpartition(".")[2]


def _from_first_format(stored: dict[str, Any]) -> dict[str, Any]:
    """It spreads the rules' states over the day and the securities."""
    hours, markets = stored["hours"], {m["security"]["symbol"]: m for m in stored["markets"]}
    early = [symbol for symbol, m in markets.items() if m["closed"] and not hours["closed"]]
    reasons = {symbol: m.get("halt_reason") for symbol, m in markets.items()}
    states = {
        "hours": {"closed": hours["closed"], "closed_early": early},
        "halts": {"holds": {s: [{"reason": why}] for s, why in reasons.items() if why is not None}},
        "breakers": {"until": hours["halted_until"]},
        "opening": {"opened": [symbol for symbol, m in markets.items() if m["opened"]]},
        "controls": {"members": {each["member"]: each for each in stored["controls"]}},
    }
    return stored | {"day": hours["day"], "states": states}


def opening_commands(exchange: Exchange) -> list[commands.Command]:
    """Commands that bring an empty exchange to this one's state at the start of its day."""
    session = exchange.session

    def carried(market: Market | None) -> list[commands.Command]:
        return [command for rule in session.enforced for command in rule.carried(market)]

    opening = [session.day, *carried(None)]
    for symbol, market in exchange.markets.items():
        opening.append(market.security)
        if last := market.last_sale:
            opening.append(
                commands.CarriedSale(symbol=symbol, price=last.price, rising=last.rising)
            )
        opening += carried(market)
    return [msgspec.structs.replace(command, at=session.now) for command in opening]

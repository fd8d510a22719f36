"""An exchange's whole state as bytes, and back, with every order in its place."""

from collections import defaultdict
from datetime import datetime
from typing import Any

import msgspec
from msgspec import Struct

from matching.engine import commands, revisions, wire
from matching.engine.exchange import Exchange
from matching.engine.halts import Hold
from matching.engine.market import Market
from matching.engine.models import MODELS
from matching.engine.parameters import Parameters
from matching.engine.prices import Price, Quote
from matching.engine.session import Hours
from matching.engine.tape import LastSale


class _Market(Struct, omit_defaults=True):
    security: commands.Security
    opened: bool
    closed: bool
    away: Quote
    last_sale: LastSale | None
    primary_range: tuple[Price, Price] | None
    book: Any  # as its model saves it
    holds: tuple[Hold, ...] = ()
    halt_reason: str | None = None  # only read: format 1 has it in place of `holds`


class _State(Struct):
    seq: int
    now: datetime
    rules: dict[str, Any]
    hours: Hours
    used_ids: dict[str, list[str]] | None
    controls: list[commands.Controls]
    markets: list[_Market]


def dump(exchange: Exchange) -> bytes:
    """Equal states give equal bytes."""
    session = exchange.session
    markets = [
        _Market(m.security, book=m.save(), **{name: getattr(m, name) for name in Market.STANDING})
        for m in exchange.markets.values()
    ]
    used = session.used_ids
    used_ids = None if used is None else {member: sorted(ids) for member, ids in used.items()}
    rules = session.rules.values()
    controls = list(session.controls.values())
    return wire.encode(
        _State(session.seq, session.now, rules, session.hours, used_ids, controls, markets)
    )


def load(data: bytes, filed: Parameters) -> Exchange:
    """`filed` supplies any parameter newer than the snapshot. Raises ValueError on bad data."""
    try:
        state = wire.restore(msgspec.json.decode(data), _State)
    except msgspec.DecodeError as error:
        raise ValueError(f"Not a snapshot: {error}") from error
    unstated = filed.values() | {"revision": revisions.FIRST}
    exchange = Exchange(Parameters.read(unstated | state.rules))
    session = exchange.session
    session.seq, session.now, session.hours = state.seq, state.now, state.hours
    used = state.used_ids
    session.used_ids = None if used is None else defaultdict(set, {m: set(used[m]) for m in used})
    session.controls = {controls.member: controls for controls in state.controls}
    for saved in state.markets:
        market = MODELS[saved.security.model](session, saved.security)
        if saved.halt_reason is not None:
            saved.holds = (Hold(saved.halt_reason),)
        for name in Market.STANDING:
            setattr(market, name, getattr(saved, name))
        market.restore(saved.book)
        exchange.markets[market.symbol] = market
    exchange.alarm = session.next_alarm()
    return exchange


def opening_commands(exchange: Exchange) -> list[commands.Command]:
    """Commands that bring an empty exchange to this one's state at the start of its day."""
    session = exchange.session
    opening: list[commands.Command] = [session.hours.day, *session.controls.values()]
    for symbol, market in exchange.markets.items():
        opening.append(market.security)
        if last := market.last_sale:
            opening.append(
                commands.CarriedSale(symbol=symbol, price=last.price, rising=last.rising)
            )
        opening += [
            commands.Halt(symbol=symbol, **msgspec.structs.asdict(hold)) for hold in market.holds
        ]
    return [msgspec.structs.replace(command, at=session.now) for command in opening]

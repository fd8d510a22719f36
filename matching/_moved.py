"""What the engine's classes had before its rules were modules. `chxoffice._moved` loads it."""

from datetime import datetime, timedelta
from typing import Any

from msgspec import Struct

from matching.engine import commands, events
from matching.engine.market import Market
from matching.engine.models import MODELS, crosses
from matching.engine.models.base import Model
from matching.engine.rulebook import Parameters
from matching.engine.rules import breakers, controls, halts, hours, short_sales
from matching.engine.session import Session, moment

SALES = (commands.Print, events.Trade)


class Hours(Struct):
    day: commands.Day
    closed: bool = False
    halted_until: datetime | None = None

    def ends_at(self) -> datetime:
        return moment(self.day.date + timedelta(days=1))

    def closes_at(self, rules: Parameters) -> datetime:
        session = Session(rules, [hours.Hours])
        session.day = self.day
        return session.rule(hours.Hours).closes_at()


def _hours(session: Session) -> Hours:
    until = session.rule(breakers.Breakers).state.until
    return Hours(session.day, session.rule(hours.Hours).state.closed, until)


def _halt_reason(market: Market) -> str | None:
    holds = market.session.rule(halts.Halts).of(market)
    return holds[-1].reason if holds else None


def _close(market: Market) -> None:
    market.session.rule(hours.Hours).hear(commands.Close(symbol=market.symbol))
    market.reconsider()


def _controls_refusal(market: Model, member: str, quantity: int, price: Any) -> Any:
    entry = commands.Entry(symbol=market.symbol, member=member, id="", quantity=quantity)
    return market.controls.refusal(market, entry, quantity, price)


MEMBERS: dict[type, dict[str, Any]] = {
    Parameters: {"breaker": lambda rules, fall, now: breakers.row_for(rules, fall, now)},
    Session: {
        "hours": property(_hours),
        "controls": property(lambda session: session.rule(controls.Controls).state.members),
    },
    Market: {
        "hours_refusal": lambda market: market.barrier,
        "halt_reason": property(_halt_reason),
        "closed": property(lambda market: market.barrier is hours.CLOSED),
        "close": _close,
        "controls_refusal": _controls_refusal,
        "avoids_itself": lambda market, member: market.controls.avoids_itself(member),
        "is_tested": short_sales.is_tested,
        "working_price": short_sales.working_price,
        "reprice_resting_shorts": Market.settle,
        "may_cross": crosses.may_cross,
    },
    **{
        model: {"takes_odd_lots": name in ("matching_system", "dpm")}
        for name, model in MODELS.items()
    },
}
for cls, members in MEMBERS.items():
    for name, member in members.items():
        setattr(cls, name, member)

"""A member's standing, its kill switch, and the limits that it sets on its own orders."""

from collections.abc import Iterable

from msgspec import Struct
from msgspec.structs import replace

from matching.engine import commands, revisions
from matching.engine.book import Order
from matching.engine.market import Market
from matching.engine.prices import DOLLAR, Price
from matching.engine.rule import Refusal, Rule

CONTROLS = "XXA 4(a)(1).01"
SUSPENDED = Refusal("suspended", "XVII", "The member is suspended.")
BLOCKED = Refusal("kill_switch", CONTROLS, "The member's kill switch is on.")
NO_VALUE = Refusal("value_limit", CONTROLS, "There is no price by which to value this order.")


class Controls(Rule):
    citation, rank = CONTROLS, 50
    hears = (commands.Controls, commands.CancelAll)

    class State(Struct):
        members: dict[str, commands.Controls] = {}  # those that have any

    state: State

    @property
    def is_idle(self) -> bool:
        return not self.state.members

    def hear(self, command: commands.Controls | commands.CancelAll) -> None:
        markets = self.session.markets.values()
        if isinstance(command, commands.CancelAll):
            for market in markets:
                if command.symbol in (None, market.symbol):
                    market.cancel_all("requested", CONTROLS, command.member)
            return
        self.state.members[command.member] = replace(command, at=None)
        if stopped := self.standing(command.member):
            for market in markets:
                market.cancel_all(stopped.reason, stopped.rule, command.member)

    def carried(self, market: Market | None) -> Iterable[commands.Controls]:
        return () if market else self.state.members.values()

    def standing(self, member: str) -> Refusal | None:
        """Why the member may send nothing at all."""
        own = self.state.members.get(member)
        if own is None or not (own.suspended or own.blocked):
            return None
        return SUSPENDED if own.suspended else BLOCKED

    def refusal(
        self, market: Market, order: Order | commands.Entry, quantity: int, price: int | None
    ) -> Refusal | None:
        own = self.state.members.get(order.member)
        if own is None:
            return None
        if refusal := self.standing(order.member):
            return refusal
        real = self.session.corrections.real_value
        if own.max_quantity and quantity > own.max_quantity:
            unit = market.unit if real else Market.unit
            detail = f"Your firm limits an order to {own.max_quantity:,} {unit}."
            return Refusal("size_limit", CONTROLS, detail)
        if (
            own.max_percent_through
            and price
            and (refusal := _too_far(market, order, price, own.max_percent_through))
        ):
            return refusal
        if not own.max_value:
            return None
        if real:
            value = Price(quantity * market.worth(price, order) * market.multiplier)
        else:
            quotes = market.away, market.book.bbo()
            value = Price(quantity * revisions.face_value(price, market.last_price, *quotes))
        if real and not value:
            return NO_VALUE
        if value <= own.max_value * DOLLAR:
            return None
        detail = f"Your firm limits an order to ${own.max_value:,}."
        detail += f" This one could trade for {value.dollars}." if real else ""
        return Refusal("value_limit", CONTROLS, detail)

    def is_over_value(self, market: Market, order: Order, price: int) -> bool:
        """Whether working or trading above its limit would take an order past its firm's."""
        own = self.state.members.get(order.member)
        return bool(
            own
            and own.max_value
            and price > order.limit
            and order.quantity * price * market.multiplier > own.max_value * DOLLAR
            and self.session.corrections.real_value
        )

    def avoids_itself(self, member: str) -> bool:
        own = self.state.members.get(member)
        return own is not None and own.prevent_self_trade


def _too_far(
    market: Market, order: Order | commands.Entry, price: int, percent: int
) -> Refusal | None:
    """From the national best price on the other side, or failing that the last sale.

    A cross is both a purchase and a sale.
    """
    side, nbbo = getattr(order, "side", None), market.nbbo()
    ask = (nbbo.ask or market.last_price) if side in (None, "buy") else None
    bid = (nbbo.bid or market.last_price) if side != "buy" else None
    for best, sign in ((ask, 1), (bid, -1)):
        if best and 100 * sign * (price - best) > percent * best:
            detail = (
                f"Your firm limits a price to {percent}% through the market, which is at ${best}."
            )
            return Refusal("price_limit", CONTROLS, detail)
    return None

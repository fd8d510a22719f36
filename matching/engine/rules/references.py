"""Each security's prior close and tier, by which the bands, Rule 201 and auctions go."""

from collections.abc import Iterator

from msgspec import Struct

from matching.engine import commands
from matching.engine.market import Market
from matching.engine.prices import Price
from matching.engine.rule import Rule
from matching.engine.session import Session


class References(Rule):
    citation = "MR 2"
    hears = (commands.Reference, commands.CarriedSale, commands.Rules)

    class State(Struct):
        closes: dict[str, Price] = {}
        first_tier: set[str] = set()

    state: State

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        # The last sales before today. They are state only once a rule reads them, since a day
        # without such a rule must replay to the snapshots that it had.
        self._before: dict[str, Price] = {}

    def prior_close(self, market: Market) -> Price | None:
        return self.state.closes.get(market.symbol)

    def tier(self, market: Market) -> int:
        return 1 if market.symbol in self.state.first_tier else 2

    def hear(self, command: commands.Reference | commands.CarriedSale | commands.Rules) -> None:
        if isinstance(command, commands.CarriedSale):
            self._before[command.symbol] = command.price
        elif isinstance(command, commands.Reference):
            symbol, state = command.symbol, self.state
            if command.prior_close:
                state.closes[symbol] = command.prior_close
            if command.tier:
                (state.first_tier.add if command.tier == 1 else state.first_tier.discard)(symbol)
            self.session.markets[symbol].stir()
        self._keep()

    def _keep(self) -> None:
        while self.session.is_punctual and self._before:
            self.state.closes.setdefault(*self._before.popitem())

    def start_day(self) -> None:
        markets, self.state.closes = self.session.markets.values(), {}
        self._before = {m.symbol: m.last_sale.price for m in markets if m.last_sale}
        self._keep()

    def carried(self, market: Market | None) -> Iterator[commands.Reference]:
        if market and self.tier(market) == 1:
            yield commands.Reference(symbol=market.symbol, tier=1)

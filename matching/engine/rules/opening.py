"""A security opens each day when its primary market does, on a trade or a quote."""

from msgspec import Struct

from matching.engine import commands
from matching.engine.market import Market
from matching.engine.rule import Refusal, Rule

NOT_OPEN = Refusal("not_open", "XXA 3(b)", "The primary market has not opened this security yet.")


class Opening(Rule):
    citation, rank = NOT_OPEN.rule, 40
    hears = (commands.Open, commands.Print)

    class State(Struct):
        opened: set[str] = set()

    state: State

    def has_opened(self, market: Market) -> bool:
        return market.symbol in self.state.opened

    def hear(self, command: commands.Open | commands.Print) -> None:
        primary = isinstance(command, commands.Open) or command.primary
        if primary and command.symbol not in self.state.opened:
            self.state.opened.add(command.symbol)
            self.session.markets[command.symbol].after_opening()

    def barrier(self, market: Market) -> Refusal | None:
        return None if market.has_auctions or self.has_opened(market) else NOT_OPEN

    def start_day(self) -> None:
        self.state = self.State()

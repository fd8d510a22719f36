"""Staff's halt of every security for a systems failure. Only they end it."""

from collections.abc import Iterator
from datetime import datetime

from msgspec import Struct

from matching.engine import commands
from matching.engine.market import Market
from matching.engine.rule import Refusal, Rule

SYSTEMS_HALTED = Refusal(
    "halted", "XXA 3(d)", "Trading is halted in every security, for a systems failure."
)


class SystemsHalt(Rule):
    citation, rank = SYSTEMS_HALTED.rule, 35
    hears = (commands.SystemsHalt, commands.SystemsResume)

    class State(Struct):
        since: datetime | None = None  # None: there is no such halt
        reason: str = ""

    state: State

    def hear(self, command: commands.SystemsHalt | commands.SystemsResume) -> None:
        """A halt sent again only changes its reason."""
        if isinstance(command, commands.SystemsResume):
            self.state = self.State()
        else:
            since = self.state.since or command.since or self.session.now
            self.state = self.State(since, command.reason)

    def barrier(self, market: Market) -> Refusal | None:
        return SYSTEMS_HALTED if self.state.since else None

    def carried(self, market: Market | None) -> Iterator[commands.SystemsHalt]:
        if market is None and self.state.since:
            yield commands.SystemsHalt(reason=self.state.reason, since=self.state.since)

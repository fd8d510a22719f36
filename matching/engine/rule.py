"""The base of the rules that cut across the trading models, and the hooks by which they act."""

from bisect import insort
from collections.abc import Iterable
from datetime import datetime
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from msgspec import Struct

from matching.engine import parameters
from matching.engine.book import Order
from matching.engine.commands import Command, Entry
from matching.engine.prices import Price

if TYPE_CHECKING:
    from matching.engine.market import Market
    from matching.engine.session import Session


class Refusal(NamedTuple):
    reason: str
    rule: str
    detail: str


RULES: list[type["Rule"]] = []  # by rank


class Rule:
    """An exchange has one of each subclass with a citation. It overrides the hooks it needs."""

    citation: ClassVar[str]
    rank: ClassVar[int] = 100  # the lowest is asked first, so its refusal is the one given
    hears: ClassVar[tuple[type[Command], ...]] = ()  # the commands for `hear`
    reprices: ClassVar[tuple[str, ...]] = ()  # the sides for `bound`

    class Parameters(Struct):
        """The shape of what it reads from the rulebook."""

    class State(Struct):
        """Its part of the snapshot, under its module's name. Every field needs a default."""

    def __init_subclass__(cls) -> None:
        if "citation" not in vars(cls):
            return
        if any(rule.__module__ == cls.__module__ for rule in RULES):
            raise TypeError(f"{cls.__module__} has two rules, and can name the state of only one")
        insort(RULES, cls, key=lambda rule: rule.rank)
        parameters.declare(cls.Parameters)

    def __init__(self, session: "Session") -> None:
        self.session = session
        self.state: Any = self.State()

    @property
    def parameters(self) -> Any:
        return self.session.rules

    @property
    def is_idle(self) -> bool:
        """True spares orders its hooks, but `settle`. Asked after each exchange-wide command."""
        return False

    def hear(self, command: Any) -> None:
        """One of the commands that it `hears`, before the security's model does."""

    # Orders

    def barrier(self, market: "Market") -> Refusal | None:
        """Why the security cannot trade now.

        It is asked after `hear` and `keep_time`. At any other change, call `market.reconsider()`.
        """
        return None

    def admits(self, market: "Market") -> bool:
        """Whether day orders may gather for an auction behind its barrier."""
        return False

    def refusal(
        self, market: "Market", order: Order | Entry, quantity: int, price: int | None
    ) -> Refusal | None:
        """For an entry that its model takes, or an order that would arrive anew on these terms."""
        return None

    def bound(self, market: "Market", side: str) -> Price | Refusal | None:
        """The boldest price at which an order may work. A refusal cancels it.

        An order that a specialist handles keeps its price, and so does a cross.
        """
        return None

    def bars(self, market: "Market", price: int, is_short: bool) -> bool:
        """Whether a cross may not trade at this price."""
        return False

    def sale(self, market: "Market", price: Price) -> None:
        """A trade here or a print, at once. An auction is one sale."""

    def outlasting(self, market: "Market", order: Order, prices: list[Price]) -> int:
        """How many of an order's fills, at these prices, come before its own sales bound it."""
        return len(prices)

    def settle(self, market: "Market") -> bool:
        """Do what follows from the last command, whose trades are in `session.events`.

        False: ask no more until `market.watch(self)`, or until it is stirred.
        """
        return False

    # Time

    def alarm(self) -> datetime | None:
        """When it next has something to do by the clock alone. Any hook may bring that forward."""
        return None

    def due(self, market: "Market") -> datetime | None:
        """The same for one security, which is then stirred. After a change, `reschedule` that."""
        return None

    def wake(self, market: "Market") -> None:
        """It is stirred: its time has come, or its status, settings or rules have changed."""

    def keep_time(self) -> None:
        """Do what has fallen due."""

    def start_day(self) -> None:
        """Forget what lasts only for a day."""

    def carried(self, market: "Market | None") -> Iterable[Command]:
        """The commands that restore what it keeps overnight: of a security, or of the exchange."""
        return ()

"""Everything that the engine can say. `seq` numbers the command that caused the event."""

from datetime import datetime

from msgspec import Struct

from matching.engine.prices import Price


class Event(Struct, tag_field="event", gc=False):
    seq: int
    symbol: str | None

    @property
    def kind(self) -> str:
        return str(self.__struct_config__.tag)


class OrderEvent(Event):
    rule: str
    member: str
    id: str


class Accepted(OrderEvent, tag="accepted"):
    """The order is eligible. What happens to it follows."""

    side: str
    quantity: int
    price: Price | None


class Replaced(OrderEvent, tag="replaced"):
    """The order has a new total quantity or limit."""

    quantity: int
    price: Price | None
    kept_place: bool


class Repriced(OrderEvent, tag="repriced"):
    """The order works at a new price, under a short sale test or a price band."""

    price: Price


class Cancelled(OrderEvent, tag="cancelled"):
    """The rest of the order, `quantity`, is cancelled."""

    quantity: int
    reason: str


class Queued(OrderEvent, tag="queued"):
    """The order waits for its specialist, or for the odd-lot dealer."""

    specialist: str


class FillDue(OrderEvent, tag="fill_due"):
    """The primary market has traded so that the specialist owes a fill at the limit."""

    specialist: str


class Held(OrderEvent, tag="held"):
    """The specialist has put the order on hold."""


class Released(OrderEvent, tag="released"):
    """The hold is off. If it is no longer `queued`, the order is in the book."""

    queued: bool


class Exposed(OrderEvent, tag="exposed"):
    """These shares have been shown to the crowd at the post."""

    quantity: int


class Routed(OrderEvent, tag="routed"):
    """These shares have gone to another market."""

    quantity: int


class Rejected(Event, tag="rejected"):
    """A rule refused the command, and nothing changed."""

    rule: str
    member: str | None
    id: str | None
    reason: str
    detail: str


class Trade(Event, tag="trade", omit_defaults=True):
    """An execution. A cross has its id on both sides, and a dealer as principal has none."""

    rule: str
    price: Price
    quantity: int
    buyer: str
    buy_id: str | None
    seller: str
    sell_id: str | None
    allocation: str | None = None  # in an options series: how the resting side got its share
    improvement: Price | None = None  # under SuperMAX: how much better than the NBBO


class Corrected(Event, tag="corrected"):
    """A decision has given a trade these terms, `symbol` included."""

    rule: str
    trade: int
    status: str
    price: Price
    quantity: int
    buyer: str
    seller: str


class MarketEvent(Event):
    """It is about a security, and no member."""

    rule: str


class Restricted(MarketEvent, tag="restricted"):
    """Short sales are restricted."""


class Bands(MarketEvent, tag="bands"):
    """Nothing now trades outside these. Null: there are none."""

    lower: Price | None
    upper: Price | None


class Paused(MarketEvent, tag="paused"):
    """The security has stayed at a band, and is halted for a time."""

    until: datetime


class Auction(MarketEvent, tag="auction"):
    """The trades that follow are all at this price."""

    price: Price
    quantity: int


class Depth(Event, tag="book"):
    """Displayed quantity by price, best first."""

    bids: list[tuple[Price, int]]
    asks: list[tuple[Price, int]]

"""Everything that can be said to the engine.

One vocabulary serves REST bodies, the journal and `replay`. These shapes refuse only what is not
a command at all. What a rule refuses is a well-formed command, answered with a `rejected` event.
"""

import datetime as dt
import re
from typing import Annotated, Any, Literal, get_args

import msgspec
from msgspec import Meta, Struct, field

from matching.engine import parameters, wire
from matching.engine.prices import Price

MAX_QUANTITY = 100_000_000
MAX_VALUE = 10**15
CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
PLAIN_TEXT = {"not": {"pattern": CONTROL.pattern}}  # `read` enforces it

Id = Annotated[str, Meta(min_length=1, max_length=64, extra_json_schema=PLAIN_TEXT)]
Code = Annotated[str, Meta(min_length=1, max_length=32, extra_json_schema=PLAIN_TEXT)]
Remark = Annotated[str, Meta(max_length=200, extra_json_schema=PLAIN_TEXT)]
Quantity = Annotated[int, Meta(ge=1, le=MAX_QUANTITY)]
Size = Annotated[int, Meta(ge=0, le=MAX_QUANTITY)]
Side = Literal["buy", "sell", "sell_short", "sell_short_exempt"]
Source = Literal["feed", "staff", "import", "pause"]


class Command(
    Struct, kw_only=True, tag_field="type", forbid_unknown_fields=True, omit_defaults=True, gc=False
):
    at: Annotated[dt.datetime, Meta(tz=True)] | None = None

    @property
    def type(self) -> str:
        return str(self.__struct_config__.tag)


class SecurityCommand(Command, kw_only=True):
    """A command for one security. The others go to every partition."""

    symbol: Code


class OrderCommand(SecurityCommand, kw_only=True):
    """A command about one member's order."""

    member: Code
    id: Id


class Entry(OrderCommand, kw_only=True):
    """A command that uses up its id."""

    quantity: Quantity
    price: Price | None = None


class Order(Entry, kw_only=True, tag="order"):
    """An order: `day`, `ioc` or `fok`. With no price it is a market order."""

    side: Side
    tif: Code = "day"
    capacity: Literal["agency", "professional"] = "professional"
    route: Literal["max", "telephone", "ticket", "manual"] = "max"
    post_price: Price | None = None  # on a ticket: a better price that is offered at the post
    display: Size | None = None
    account_type: Code | None = None
    oles: bool = False
    preferred: Code | None = None
    post_only: bool = False


class Cross(Entry, kw_only=True, tag="cross"):
    """An order to buy and sell at one price. It executes whole or is cancelled whole."""

    kind: Literal["plain", "size", "yield", "midpoint"] = "plain"
    own_account: bool = False
    short: bool = False
    yield_side: Literal["buy", "sell", "either"] | None = field(default=None, name="yield")
    yield_undisplayed: bool = False


class Commitment(Entry, kw_only=True, tag="its"):
    """An Intermarket Trading System commitment. `member` is the sending market."""

    side: Side


class Cancel(OrderCommand, kw_only=True, tag="cancel"):
    """Cancel what is left of an open order."""


class Replace(OrderCommand, kw_only=True, tag="replace"):
    """Change an open order. `quantity` is the new total, filled shares included."""

    quantity: Size | None = None
    price: Price | None = None


class SpecialistAction(OrderCommand, kw_only=True, tag="specialist"):
    """A specialist's handling of another member's order."""

    by: Code | None = None  # the specialist or odd-lot dealer that acts
    action: Literal["execute", "hold", "release", "expose", "route", "cancel"]
    quantity: Quantity | None = None
    price: Price | None = None


class AwayQuote(SecurityCommand, kw_only=True, tag="quote"):
    """The best bid and offer of the other markets. It replaces both sides."""

    bid: Price | None = None
    bid_size: Size | None = None
    ask: Price | None = None
    ask_size: Size | None = None


class Print(SecurityCommand, kw_only=True, tag="print"):
    """A trade elsewhere. One on the primary market opens the security."""

    price: Price
    quantity: Quantity
    primary: bool = True


class Open(SecurityCommand, kw_only=True, tag="open"):
    """The primary market opened on a quote."""


class HoldCommand(SecurityCommand, kw_only=True):
    """A command about one of a security's halts. `ref` tells those of one source apart."""

    source: Source = "feed"
    ref: Remark = ""


class Halt(HoldCommand, kw_only=True, tag="halt"):
    """A regulatory halt. It lasts until its own `resume`, overnight if need be."""

    reason: Remark = ""
    since: Annotated[dt.datetime, Meta(tz=True)] | None = None  # if it began before this command

    def __post_init__(self) -> None:
        if self.source == "pause":
            raise wire.Malformed("source", "Only the price bands begin a pause")


class Resume(HoldCommand, kw_only=True, tag="resume"):
    """The end of one halt, or with no `ref` of all from its source. The others still hold."""


class Close(SecurityCommand, kw_only=True, tag="close"):
    """Close one security for the rest of the day."""


class CarriedSale(SecurityCommand, kw_only=True, tag="last_sale"):
    """The last sale of an earlier day, at the head of an exported journal."""

    price: Price
    rising: bool = False


class Reference(SecurityCommand, kw_only=True, tag="reference"):
    """A security's prior close, for today; and its tier, which stays and is 2 at first."""

    prior_close: Price | None = None
    tier: Literal[1, 2] | None = None

    def __post_init__(self) -> None:
        if self.prior_close is self.tier is None:
            raise wire.Malformed("prior_close", "Give a prior close, a tier or both")


class Bands(SecurityCommand, kw_only=True, tag="bands"):
    """The feed's price bands. They outrank our own for the rest of the day."""

    lower: Price
    upper: Price

    def __post_init__(self) -> None:
        if self.lower >= self.upper:
            raise wire.Malformed("lower", "Expected a price below the upper band")


class Restriction(SecurityCommand, kw_only=True, tag="restriction"):
    """Short sales are restricted today and, unless this is the `last_day`, the next trading day."""

    last_day: bool = False


class ShowBook(SecurityCommand, kw_only=True, tag="book"):
    """Ask for a `book` event."""


class Improvement(Struct, frozen=True, forbid_unknown_fields=True):
    """A row of a specialist's schedule: so much better than the NBBO, up to so many shares."""

    up_to: Quantity
    amount: Price


class Security(SecurityCommand, kw_only=True, tag="security"):
    """List a security, or replace its settings."""

    model: Literal["ebook", "matching_system", "specialist", "dpm"] = "ebook"
    listing_market: Code
    round_lot: Quantity = 100
    price_test: Literal["tick", "none"] | None = None  # None: `tick` if listed
    specialist: Code | None = None
    auto_execution: Size = 0
    auto_acceptance: Quantity | None = None  # None: no order is oversized
    supermax: bool = False
    improvement: tuple[Improvement, ...] = ()
    odd_lot_dealer: Code | None = None
    limit_auto_execution: bool = False
    dpm: Code | None = None
    edpms: tuple[Code, ...] = ()


class Terms(Struct, frozen=True, forbid_unknown_fields=True):
    """What a trade is taken to be."""

    status: Literal["executed", "modified", "void"]
    symbol: Code
    price: Price
    quantity: Quantity

    @property
    def volume(self) -> int:
        return 0 if self.status == "void" else self.quantity


class Correction(SecurityCommand, kw_only=True, tag="correction"):
    """A decision has changed a trade. `symbol` is where it executed. No book is touched."""

    trade: int
    date: dt.date
    buyer: Code
    seller: Code
    rule: Code
    was: Terms
    now: Terms


class Controls(Command, kw_only=True, tag="member"):
    """Replace what a member may send. Suspending or blocking it cancels its orders."""

    member: Code
    suspended: bool = False
    blocked: bool = False
    max_quantity: Quantity | None = None
    max_value: Annotated[int, Meta(ge=1, le=MAX_VALUE)] | None = None  # whole dollars
    prevent_self_trade: bool = False
    max_percent_through: parameters.Percent | None = None


class CancelAll(Command, kw_only=True, tag="cancel_all"):
    """Cancel a member's open orders: all of them, or those in one security."""

    member: Code
    symbol: Code | None = None


class Rules(Command, kw_only=True, tag="rules"):
    """Change rulebook parameters."""

    set: dict[str, Any]

    def __post_init__(self) -> None:
        self.set = parameters.checked(self.set)


class Day(Command, kw_only=True, tag="day"):
    """The calendar's word on a date. `early_close` is the primary market's, in Chicago time."""

    date: dt.date
    trading: bool = True
    early_close: Annotated[dt.time, Meta(tz=False)] | None = None
    follows_gap: bool = False  # a whole trading day has passed with no command


class MarketHalt(Command, kw_only=True, tag="market_halt"):
    """The index has fallen by this many whole percent: apply the circuit-breaker table."""

    fall: parameters.Percent


class Index(Command, kw_only=True, tag="index"):
    """The market index. The engine applies the circuit-breaker table, each level once a day."""

    value: Price
    prior_close: Price


class MarketResume(Command, kw_only=True, tag="market_resume"):
    """End the circuit breaker's halt before its time."""


class SystemsHalt(Command, kw_only=True, tag="systems_halt"):
    """Halt every security for a systems failure, until `systems_resume`, overnight if need be."""

    reason: Remark = ""
    since: Annotated[dt.datetime, Meta(tz=True)] | None = None  # if it began before this command


class SystemsResume(Command, kw_only=True, tag="systems_resume"):
    """End the halt for a systems failure. Any other halt still holds."""


class Tick(Command, kw_only=True, tag="tick"):
    """Nothing but the time, so that what has fallen due happens in a quiet market too."""


class Fault(Command, kw_only=True, tag="fault"):
    """Stands in the journal for a command that cannot run. It is rejected and changes nothing."""

    symbol: str | None = None
    member: str | None = None
    id: str | None = None
    late: bool = False  # it did not raise: it is an order of the day before

    @classmethod
    def standing_for(cls, body: str, late: bool = False) -> "Fault":
        """It names the order if it can: the fault may be that the command cannot be read."""
        try:
            command = decode(body)
            return cls(**names_in(command), late=late and isinstance(command, Entry))
        except wire.Malformed:
            return cls()


def names_in(command: Command) -> dict[str, Any]:
    return {name: getattr(command, name, None) for name in ("symbol", "member", "id")}


AnyCommand = (
    Order
    | Cross
    | Commitment
    | Cancel
    | Replace
    | SpecialistAction
    | AwayQuote
    | Print
    | Open
    | Halt
    | Resume
    | Close
    | CarriedSale
    | Reference
    | Bands
    | Restriction
    | ShowBook
    | Security
    | Correction
    | Controls
    | CancelAll
    | Rules
    | Day
    | MarketHalt
    | Index
    | MarketResume
    | SystemsHalt
    | SystemsResume
    | Tick
    | Fault
)
TYPES: dict[str, type[Command]] = {cls.__struct_config__.tag: cls for cls in get_args(AnyCommand)}

_decoder = msgspec.json.Decoder(AnyCommand, dec_hook=wire.read_price, float_hook=wire.read_number)


def decode(text: str) -> Command:
    """One command from JSON. Raises Malformed."""
    commands = decode_plain(text)
    return commands[0] if len(commands) == 1 else read(wire.loads(text))


def decode_plain(lines: str) -> list[Any]:
    """The quick way, for JSON Lines with no fault and no room for a control character.

    It gives nothing for any other text: `read` can name the field.
    """
    if lines.isascii() and "\\" not in lines and "\x7f" not in lines:
        try:
            return _decoder.decode_lines(lines)
        except (msgspec.DecodeError, RecursionError):
            pass
    return []


def read(fields: object) -> Command:
    """One command from parsed JSON. Raises Malformed."""
    if not isinstance(fields, dict):
        raise wire.Malformed("", "Expected a JSON object")
    kind = fields.get("type")
    if not isinstance(kind, str) or kind not in TYPES:
        raise wire.Malformed("type", f"Expected one of {', '.join(TYPES)}")
    for name, value in fields.items():
        if type(value) is str and not value.isprintable() and CONTROL.search(value):
            raise wire.Malformed(name, "Expected text without control characters")
    return wire.convert(fields, TYPES[kind])

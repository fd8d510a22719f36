"""A spreadsheet's rows as commands: the fields of JSON Lines, and the words of a blotter."""

from datetime import date, datetime
from typing import Any

from msgspec import structs

from chxoffice.core.calendar import CHICAGO
from chxoffice.tables import times
from chxoffice.tables.reading import Column, Row, Table
from matching.analysis.replay import FIRST_DAY, FIRST_TIME
from matching.engine import commands, wire
from matching.engine.wire import Malformed
from matching.securities.symbols import Ambiguous, Directory

SIDES = {
    **dict.fromkeys(("buy", "b", "buy_to_cover"), "buy"),
    **dict.fromkeys(("sell", "s", "sell_long"), "sell"),
    **dict.fromkeys(("sell_short", "ss", "short", "short_sell", "sshort"), "sell_short"),
    **dict.fromkeys(("sell_short_exempt", "short_exempt", "ssx"), "sell_short_exempt"),
}
TIFS = {
    "day": "day",
    "ioc": "ioc",
    "immediate_or_cancel": "ioc",
    "fok": "fok",
    "fill_or_kill": "fok",
}
# What a word in `type`, `action` or `order_type` says. People use the three for one another.
WORDS: dict[str, tuple[str, object]] = {
    **{name: ("type", name) for name in commands.TYPES},
    **dict.fromkeys(("order", "new", "new_order", "add", "submit", "place"), ("new", True)),
    **dict.fromkeys(("cxl", "delete", "cancel_order"), ("type", "cancel")),
    **dict.fromkeys(("amend", "modify", "change", "cancel_replace"), ("type", "replace")),
    **dict.fromkeys(("limit", "lmt", "limit_order"), ("priced", True)),
    **dict.fromkeys(("market", "mkt", "market_order"), ("priced", False)),
    **{name: ("tif", tif) for name, tif in TIFS.items()},
    **{name: ("side", side) for name, side in SIDES.items()},
}
FIELDS = {
    tag: {field.encode_name for field in structs.fields(kind)} | {"type"}
    for tag, kind in commands.TYPES.items()
}
AMENDMENTS = (commands.Cancel, commands.Replace)
REMARKS = {"reason", "source", "ref", "by", "prior_close", "tier"}  # fields, or a blotter's notes


def word(text: str) -> str:
    return "_".join(text.lower().replace("-", " ").replace("/", " ").split())


def symbol(text: str) -> str:
    """Any symbol lists itself, so one that is mistyped would trade in a book of its own."""
    if not text.isascii() or text.endswith((".", ",")):
        raise ValueError(f"“{text}” is not a symbol")
    return text


def live(status: str) -> None:
    if word(status).startswith(("cancel", "cxl", "reject", "expire", "void", "delete")):
        raise ValueError(f"An order that is “{status}” would trade: take out the row or the column")


def no_stop(price: str) -> None:
    if price.strip("0.,-"):
        raise ValueError("Stop orders are not taken here")


SYMBOL = Column("symbol", ["ticker", "instrument", "stock"], required=True, then=symbol, blank=True)
COLUMNS = [
    SYMBOL,
    Column("type", ["command"], then=word),
    Column(
        "action",
        ["event"],
        then=word,
        loose=("event", rf"^({'|'.join(WORDS).replace('_', '.')})\b"),
    ),
    Column("order_type", ["ord type"], then=word),
    Column("member", ["firm", "mpid"], then=str.upper),
    Column("id", ["order id", "order", "clordid", "client order id", "order number"]),
    Column(
        "side",
        ["buy/sell", "b/s", "direction", "order side"],
        then=lambda s: SIDES.get(word(s), word(s)),
    ),
    Column("quantity", ["qty", "shares", "size", "order qty", "order quantity"], "whole"),
    Column(
        "price", ["limit", "limit price", "px", "order price", "lmt"], "number", akin=r"price|\bpx"
    ),
    Column(
        "tif",
        ["time in force", "duration"],
        then=lambda s: TIFS.get(word(s), word(s)),
        loose=("duration", "^[a-z]"),
    ),
    *(Column(name, then=word) for name in ("capacity", "kind", "yield", "model")),
    Column("route", then=word, loose=("route", "(?i)^(max|telephone|ticket|manual)$")),
    *(Column(name, then=word) for name in ("price_test", "source")),
    *(Column(name, then=str.upper) for name in ("account_type", "preferred", "listing_market")),
    *(Column(name, then=str.upper) for name in ("specialist", "odd_lot_dealer", "dpm", "by")),
    Column("edpms", then=lambda codes: codes.upper().replace(",", " ").split()),
    *(Column(name, [f"{name} price"], "number") for name in ("bid", "ask")),
    *(Column(name, kind="number") for name in ("post_price", "prior_close", "lower", "upper")),
    Column("index_value", kind="number"),
    Column("tier", kind="whole", loose=("tier", "^[12]$")),
    *(Column(name, kind="flag") for name in ("post_only", "last_day")),
    *(Column(name, kind="whole") for name in ("display", "bid_size", "ask_size", "round_lot")),
    *(Column(name, kind="whole") for name in ("auto_execution", "auto_acceptance", "fall")),
    *(Column(name, kind="whole") for name in ("max_quantity", "max_value", "max_percent_through")),
    *(Column(name, kind="flag") for name in ("short", "own_account", "primary", "oles", "rising")),
    *(Column(name, kind="flag") for name in ("yield_undisplayed", "supermax", "trading")),
    *(Column(name, kind="flag") for name in ("suspended", "blocked", "prevent_self_trade")),
    Column("limit_auto_execution", kind="flag"),
    *(Column(name, then=wire.loads) for name in ("improvement", "set")),
    *(Column(name) for name in ("reason", "ref")),
    Column("status", ["order status"], check=live),
    Column("stop_price", ["stop", "stop px", "trigger price"], check=no_stop),
    Column("early_close", kind="clock"),
    Column("at", ["timestamp", "datetime", "transact time", "created at"], "stamp"),
    Column("date", ["trade date", "order date", "day"], "stamp", loose=("day", "[0-9]")),
    Column("time", ["order time", "entry time", "trade time"], "stamp", check=times.check_clock),
    Column("time_zone", ["zone", "tz"], "zone"),
]


class Sheet:
    """A symbol with no `security` row of its own is listed on the NYSE, and opens each day."""

    def __init__(self, table: Table) -> None:
        self.table, rows = table, table.rows
        self.symbols = Directory().settle(filter(None, (row.values["symbol"] for row in rows)))
        self.listed = {
            self.symbols.get(row.values["symbol"])
            for row in rows
            if "security" in (row.values.get("type"), row.values.get("action"))
        }
        self.opened: dict[str, date] = {}
        self.entries: dict[tuple[str, str], list[dict[str, Any]]] = {}  # by symbol and id
        stamps = (row.values.get(name) for row in rows for name in ("at", "date", "time"))
        self.day: date = next((stamp.day for stamp in stamps if stamp and stamp.day), FIRST_DAY)
        self.now: datetime | None = None
        self.found: list[commands.Command] = []

    def read(self) -> list[commands.Command]:
        """Raises BadFile."""
        for row in self.table.rows:
            try:
                command = commands.read(self._fields(row))
            except Malformed as error:
                self.table.fault(row.line, error.field, error.problem)
                continue
            if isinstance(command, commands.SecurityCommand) and command.symbol not in self.listed:
                self._open(command.symbol, command.at)
            self.found.append(command)
        self.table.check()
        return self.found

    def _open(self, symbol: str, at: datetime | None) -> None:
        today = _day(self.now) if self.now else self.day
        if symbol not in self.opened:
            self.found.append(commands.Security(symbol=symbol, listing_market="NYSE", at=at))
            self.found.append(commands.Open(symbol=symbol))
        elif self.opened[symbol] != today:
            self.found.append(commands.Open(symbol=symbol, at=at))
        self.opened[symbol] = today

    def _fields(self, row: Row) -> dict[str, Any]:
        fields: dict[str, Any] = {n: value for n, value in row.values.items() if value is not None}
        if "index_value" in fields:  # a blotter's "value" is something else
            fields["value"] = fields.pop("index_value")
        for name in ("status", "stop_price"):
            if fields.pop(name, None):
                self.table.account.mark(row.line, f"“{self.table.headings[name]}” is not used")
        if not _interpret(fields) and fields["type"] == "order" and "price" not in fields:
            self.table.account.mark(row.line, "No price, so taken for a market order")
        if at := self._time(row.line, fields):
            fields["at"] = at
        if "symbol" in fields:
            fields["symbol"] = self.symbols[fields["symbol"]]
            if isinstance(fields["symbol"], Ambiguous):
                raise Malformed("symbol", str(fields["symbol"]))
        kind = commands.TYPES[fields["type"]]
        if issubclass(kind, commands.Entry):
            fields = {"member": "MEMBER", "id": f"order-{len(self.found) + 1}"} | fields
            self.entries.setdefault((fields.get("symbol", ""), fields["id"]), []).append(fields)
        elif issubclass(kind, commands.OrderCommand):
            self._refer(fields)
        for name in sorted(fields.keys() - FIELDS[fields["type"]]):
            # A blotter repeats the order's terms on the row that cancels or changes it.
            if name in REMARKS or fields[name] is False or kind in AMENDMENTS:
                heading = self.table.headings.get(name, name)
                self.table.account.mark(row.line, f"“{heading}” is not used by “{fields['type']}”")
                del fields[name]
        return fields

    def _refer(self, fields: dict[str, Any]) -> None:
        """A row about an earlier order is its member's, and cannot change what is fixed."""
        if "symbol" not in fields:
            symbols = [symbol for symbol, id in self.entries if id == fields.get("id")]
            if len(symbols) == 1:
                fields["symbol"] = symbols[0]
        entries = self.entries.get((fields.get("symbol", ""), fields.get("id", "")), [])
        members = {entry["member"] for entry in entries}
        fields.setdefault("member", members.pop() if len(members) == 1 else "MEMBER")
        entry = next((e for e in reversed(entries) if e["member"] == fields["member"]), None)
        if entry and fields["type"] == "replace":
            for name in sorted((fields.keys() & entry.keys()) - FIELDS["replace"]):
                if fields[name] != entry[name]:
                    raise Malformed(name, "A replace changes only the quantity and the price")

    def _time(self, line: int, fields: dict[str, Any]) -> datetime | None:
        """With no date it is the day of the row before; with no time, as early as can be."""
        columns = [name for name in ("at", "date", "time") if name in fields]
        usual = fields.pop("time_zone", CHICAGO)
        try:
            day, clock, zone = times.join(*map(fields.pop, columns))
        except ValueError as error:
            raise Malformed(columns[-1], str(error)) from None
        if day and fields["type"] == "day":
            fields["date"] = day
        if not columns:
            return None
        self.day = day or self.day
        if clock is None:
            at = datetime.combine(self.day, FIRST_TIME, CHICAGO)
            at = self.now if self.now and _day(self.now) == self.day else at
        else:
            at = datetime.combine(self.day, clock, zone or usual).astimezone(CHICAGO)
        if self.now and _day(at) < _day(self.now):
            problem = (
                f"The file goes back from {_day(self.now)} to {_day(at)}: sort it, oldest first"
            )
            raise Malformed(columns[0], problem)
        if self.now and at < self.now:
            self.table.account.mark(line, "Earlier than a row above, so run at that row's time")
        self.now = max(at, self.now or at)
        return at


def _day(at: datetime) -> date:
    return at.astimezone(CHICAGO).date()


def _interpret(fields: dict[str, Any]) -> bool:
    """Turn the words of `type`, `action` and `order_type` into the fields that they stand for.

    Returns whether they say if the order has a limit.
    """
    columns = ["type", "order_type", *([] if fields.get("type") == "specialist" else ["action"])]
    for column, text in [(name, fields.pop(name)) for name in columns if name in fields]:
        for part in [text] if text in WORDS else text.split("_"):
            if part not in WORDS:
                raise Malformed(column, f"“{text}” is no command, nor a kind of order taken here")
            name, value = WORDS[part]
            if text == "day" and column == "type" and "side" not in fields:
                name, value = "type", "day"  # the calendar's command, and not an order for the day
            if fields.setdefault(name, value) != value:
                raise Malformed(column, f"“{text}” contradicts the rest of the row")
    fields.setdefault("type", "order")
    fields.pop("new", None)
    if "priced" in fields and not fields["priced"] and fields.get("price") == 0:
        del fields["price"]
    priced = fields.pop("priced", None)
    if fields["type"] == "order" and priced not in (None, "price" in fields):
        raise Malformed("price", "A limit order needs one" if priced else "A market order has none")
    return priced is not None

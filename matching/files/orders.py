"""For `replay`: a LOBSTER message file, or orders in a spreadsheet, as commands."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

from chxoffice.core.calendar import CHICAGO, NEW_YORK
from chxoffice.core.tables import reading
from chxoffice.core.tables.reading import Column, Table
from chxoffice.core.tables.text import BadFile, Line
from matching.engine import commands, wire
from matching.files import lobster
from matching.journal.replay import FIRST_DAY
from matching.securities.symbols import canonical

SIDES = {"b": "buy", "s": "sell", "ss": "sell_short", "short": "sell_short"}


def word(text: str) -> str:
    return "_".join(text.lower().split())


COLUMNS = [
    Column("symbol", ["ticker"], required=True, then=canonical),
    Column("type", ["command"], then=word),
    Column("member", ["firm"], then=str.upper),
    Column("id", ["order id", "order"]),
    Column("side", then=lambda text: SIDES.get(word(text), word(text))),
    Column("quantity", ["qty", "shares", "size"], "whole"),
    Column("price", ["limit", "limit price"], "number"),
    Column("tif", ["time in force"], then=word),
    *(Column(name, then=word) for name in ("capacity", "kind", "yield", "model")),
    *(Column(name, then=str.upper) for name in ("account_type", "preferred", "listing_market")),
    *(Column(name, kind="number") for name in ("bid", "ask")),
    *(Column(name, kind="whole") for name in ("display", "bid_size", "ask_size", "round_lot")),
    *(Column(name, kind="flag") for name in ("short", "own_account", "primary")),
    Column(
        "at",
        ["timestamp"],
        "moment",
        then=lambda at: at if at.tzinfo else at.replace(tzinfo=CHICAGO),
    ),
    Column("time", kind="clock", then=lambda time: datetime.combine(FIRST_DAY, time, CHICAGO)),
]


def read(data: bytes, file_name: str) -> list[commands.Command]:
    """`data` is unpacked. Raises BadFile."""
    lines = reading.numbers(data, len(lobster.COLUMNS))
    if lines and all(cell.lstrip("-")[:1].isdigit() for cell in lines[0][1][1:]):
        return list(_from_lobster(lines, file_name))
    return _from_sheet(Table(data, COLUMNS))


def _from_lobster(lines: list[Line], file_name: str) -> Iterator[commands.Command]:
    symbol, day = lobster.named(file_name)
    midnight = datetime.combine(day or FIRST_DAY, datetime.min.time(), NEW_YORK)
    yield commands.Security(symbol=symbol, listing_market="NASDAQ", round_lot=1)
    yield commands.Open(symbol=symbol)
    for at, fields in lobster.commands(lines):
        whose = {"member": "LOBSTER"} if "id" in fields else {}
        try:
            yield commands.read(
                fields | whose | {"symbol": symbol, "at": midnight + timedelta(milliseconds=at)}
            )
        except wire.Malformed as error:
            raise BadFile(f"Order {fields.get('id')}: {error}.") from None


def _from_sheet(table: Table) -> list[commands.Command]:
    """A symbol with no `security` row of its own is listed on the NYSE and open."""
    listed = {row.values["symbol"] for row in table.rows if row.values.get("type") == "security"}
    found: list[commands.Command] = []
    for row in table.rows:
        fields: dict[str, Any] = {n: value for n, value in row.values.items() if value is not None}
        if time := fields.pop("time", None):
            fields["at"] = datetime.combine(fields.get("at", time).date(), time.timetz())
        kind = commands.TYPES.get(fields.setdefault("type", "order"), commands.Command)
        if issubclass(kind, commands.OrderCommand):
            fields = {"member": "MEMBER"} | fields
        if issubclass(kind, commands.Entry):
            fields = {"id": f"order-{len(found) + 1}"} | fields
        try:
            command = commands.read(fields)
        except wire.Malformed as error:
            table.fault(row.line, error.field, error.problem)
            continue
        if (symbol := fields["symbol"]) not in listed:
            listed.add(symbol)
            found.append(commands.Security(symbol=symbol, listing_market="NYSE", at=command.at))
            found.append(commands.Open(symbol=symbol))
        found.append(command)
    table.check()
    return found

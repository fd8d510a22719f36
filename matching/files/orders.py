"""For `replay`: a LOBSTER message file, or orders in a spreadsheet, as commands."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from chxoffice.core.calendar import NEW_YORK
from chxoffice.tables.reading import Table
from chxoffice.tables.series import Series
from chxoffice.tables.text import BadFile
from matching.analysis.replay import FIRST_DAY
from matching.engine import commands, wire
from matching.files import lobster
from matching.files.sheet import COLUMNS as COLUMNS
from matching.files.sheet import SIDES as SIDES
from matching.files.sheet import Sheet
from matching.files.sheet import word as word


def read(
    data: bytes, file_name: str, notes: list[str] | None = None, date_order: str = ""
) -> list[commands.Command]:
    """`data` is unpacked. `notes` gets what is not used, or assumed. Raises BadFile."""
    if lines := lobster.messages(data):
        account, found = lines.account, list(_from_lobster(lines, file_name))
    else:
        table = Table(data, COLUMNS, date_order)
        account, found = table.account, Sheet(table).read()
    if not found:
        raise BadFile("The file has no row to run.", *account.notes())
    if notes is not None:
        notes += account.notes()
    return found


def _from_lobster(lines: Series, file_name: str) -> Iterator[commands.Command]:
    symbol, day = lobster.named(file_name)
    if day is None:
        lines.account.say(f"Its name has no symbol and date, so it is {symbol} on {FIRST_DAY}.")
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

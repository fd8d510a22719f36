"""Quotes and trades as QuantConnect Lean stores them: no header, and prices times 10,000."""

import re
from collections.abc import Collection, Iterator, Sequence
from datetime import time
from pathlib import Path
from statistics import median_low
from typing import Any

from chxoffice.tables import series, text
from chxoffice.tables.account import counted, excerpt
from chxoffice.tables.series import Series
from chxoffice.tables.text import BadFile
from matching.files import flow
from matching.files.client import Timed
from matching.files.flow import dollars, integers, read_file

QUOTE = ("time", "bid", "bid size", "ask", "ask size", None, None, "suspicious")
TRADE = ("time", "price", "size", None, None, "suspicious")
QUOTE_BAR_WIDTH = 11
# By their bits among a trade's conditions: reports of a price at which nothing traded just then.
NO_SALES = {20: "average-price record", 24: "official-close record", 26: "official-open record"}


def read(
    paths: Sequence[Path],
    symbol: str,
    primary: Collection[str],
    start: time,
    notes: list[str] | None = None,
) -> list[Timed]:
    """In time order from `start`, with the quote then in force. `notes` gets what is left out."""
    notes = [] if notes is None else notes
    days = sorted({day[1] for path in paths if (day := re.match(r"([0-9]{8})_", path.name))})
    if len(days) > 1:
        raise BadFile(f"The files are of {' and '.join(days)}: play one day at a time.")
    if start.tzinfo:
        raise BadFile("Give the start in New York time, with no zone.")
    timed: list[Timed] = []
    seen: dict[bytes, Path] = {}
    for path in paths:
        try:
            data = text.unpack(read_file(path))
            if data in seen:
                raise BadFile(f"It has the same ticks as {seen[data]}.")
            seen[data], lines = path, _ticks(data)
            found = _quotes(lines) if len(lines[0][1]) == len(QUOTE) else _trades(lines, primary)
            if not (own := list(found)):
                raise BadFile("It has no quote or trade to play.", *lines.account.notes())
        except BadFile as bad:
            raise BadFile(f"{path} was not played.", *bad.faults) from None
        timed += own
        notes += [f"{path}: {note}" for note in lines.account.notes()]
    timed.sort(key=lambda item: item[0])
    first = 1000 * (start.hour * 3600 + start.minute * 60 + start.second)
    early = [command for at, command in timed if at < first]
    if timed and len(early) == len(timed):
        raise BadFile(f"Every tick is before the start, {start} in New York.")
    standing = [(first, command) for command in early if command["type"] == "quote"][-1:]
    if unplayed := len(early) - len(standing):
        notes.append(f"Left out, {counted(unplayed, 'tick')} before {start}.")
    return [(at, c | {"symbol": symbol}) for at, c in standing + timed[len(early) :]]


def _ticks(data: bytes) -> Series:
    lines = series.numbers(data, len(QUOTE), len(TRADE), QUOTE_BAR_WIDTH)
    if not lines:
        raise BadFile("It has neither a quote file's 8 columns nor a trade file's 6.")
    cells = lines[0][1]
    if len(cells) == QUOTE_BAR_WIDTH or series.is_number(cells[-3]):
        raise BadFile(
            "It has a number where a tick names its exchange, so it holds bars (open, high, low and"
            " close) or orders. Only Lean's tick resolution can be played."
        )
    if all(re.fullmatch(r"[0-9]{5}(?:[.,][0-9]+)?", cells[0]) for _, cells in lines):
        raise BadFile("Its times seem to be in seconds. This format has milliseconds of the day.")
    return lines


def _quotes(lines: Series) -> list[Timed]:
    """A row has one side of the national quote. Those of one millisecond make one command."""
    rows = sorted(zip(integers(lines, QUOTE), lines, strict=True), key=lambda each: each[0][0])
    flow.check_scale(lines, [price for row, _ in rows for price in (row[1], row[3])])
    lines.account.say("Columns not used: exchange, conditions.")
    quotes: dict[int, dict[str, Any]] = {}
    quote: dict[str, Any] = {"type": "quote"}
    for (at, bid, bid_size, ask, ask_size, suspicious), (number, _) in rows:
        if min(bid, ask) < 0:
            raise BadFile(f"Line {number}: Its price is below zero.")
        if suspicious or not (bid or ask):
            lines.account.leave_out(number, "suspicious row" if suspicious else "empty quote")
            continue
        for side, price, size in (("bid", bid, bid_size), ("ask", ask, ask_size)):
            if price:
                quote = quotes[at] = quote | {side: dollars(price), f"{side}_size": size}
    return list(quotes.items())


def _trades(lines: Series, primary: Collection[str]) -> Iterator[Timed]:
    rows = integers(lines, TRADE)
    prices = [row[1] for row in rows]
    flow.check_scale(lines, [max(prices)])  # each sale is checked below
    usual = median_low(list(filter(None, prices)) or [0])
    for (at, price, size, suspicious), (number, cells) in zip(rows, lines, strict=True):
        conditions = _conditions(number, cells[4])
        if suspicious or not (price and size):
            lines.account.leave_out(number, "suspicious row" if suspicious else "empty trade")
        elif what := next((what for bit, what in NO_SALES.items() if conditions >> bit & 1), None):
            lines.account.leave_out(number, what)
        elif price < 0 or not usual / 1000 < price < usual * 1000:
            raise BadFile(
                f"Line {number}: Its price, {price}, is on another scale than the file's usual"
                f" {usual}. {flow.IN_DOLLARS}"
            )
        else:
            terms = {"price": dollars(price), "quantity": size}
            yield at, {"type": "print", **terms, "primary": cells[3].upper() in primary}


def _conditions(number: int, cell: str) -> int:
    """Bits, in hexadecimal. A spreadsheet takes most for decimal numbers, and formats them."""
    if re.fullmatch(r"[0-9][.,][0-9]+E\+0[0-4]", cell):
        return 0  # whatever its digits were, they are too few for a bit that matters
    digits = re.sub(r"[.,]0{1,2}$|[.,'\s](?=[0-9]{3})", "", cell)
    if not re.fullmatch(r"[0-9A-Fa-f]{0,16}", digits):
        raise BadFile(f"Line {number}, column “conditions”: “{excerpt(cell)}” is not hexadecimal.")
    return int(digits or "0", 16)

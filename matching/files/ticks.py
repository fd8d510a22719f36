"""Quotes and trades as QuantConnect Lean stores them: no header, and prices times 10,000."""

from collections.abc import Collection, Iterator, Sequence
from datetime import time
from pathlib import Path
from typing import Any

from chxoffice.core.tables import reading, text
from chxoffice.core.tables.text import BadFile, Line
from matching.files.client import Timed
from matching.files.flow import dollars, integers, read_file

QUOTE = ("time", "bid", "bid size", "ask", "ask size", None, None, "suspicious")
TRADE = ("time", "price", "size", None, None, "suspicious")


def read(paths: Sequence[Path], symbol: str, primary: Collection[str], start: time) -> list[Timed]:
    """In time order from `start`, with the quote then in force. Suspicious rows are left out."""
    timed: list[Timed] = []
    for path in paths:
        try:
            lines = reading.numbers(text.unpack(read_file(path)), len(QUOTE), len(TRADE))
            if not lines:
                raise BadFile("It has neither a quote file's 8 columns nor a trade file's 6.")
            timed += _quotes(lines) if len(lines[0][1]) == len(QUOTE) else _trades(lines, primary)
        except BadFile as bad:
            raise BadFile(f"{path} was not played.", *bad.faults) from None
    timed.sort(key=lambda item: item[0])
    first = 1000 * (start.hour * 3600 + start.minute * 60 + start.second)
    standing = [(first, c) for at, c in timed if at < first and c["type"] == "quote"][-1:]
    return [(at, c | {"symbol": symbol}) for at, c in standing + timed if at >= first]


def _quotes(lines: list[Line]) -> list[Timed]:
    """A row has one side of the national quote. Those of one millisecond make one command."""
    quotes: dict[int, dict[str, Any]] = {}
    quote: dict[str, Any] = {"type": "quote"}
    for at, bid, bid_size, ask, ask_size, suspicious in integers(lines, QUOTE):
        for side, price, size in (("bid", bid, bid_size), ("ask", ask, ask_size)):
            if price and not suspicious:
                quote = quotes[at] = quote | {side: dollars(price), f"{side}_size": size}
    return list(quotes.items())


def _trades(lines: list[Line], primary: Collection[str]) -> Iterator[Timed]:
    for (at, price, size, suspicious), (_, cells) in zip(
        integers(lines, TRADE), lines, strict=True
    ):
        if price and size and not suspicious:
            terms = {"price": dollars(price), "quantity": size, "primary": cells[3] in primary}
            yield at, {"type": "print", **terms}

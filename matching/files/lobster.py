"""A LOBSTER message file as one member's orders.

Each recorded execution becomes an immediate-or-cancel order at its price and size. An order that
the file never shows arriving is entered just before any with a later number, since Nasdaq numbers
orders as they come.
"""

import re
from collections import Counter
from collections.abc import Iterator
from datetime import date
from typing import Any

from chxoffice.core.tables.text import Line
from matching.files.client import Timed
from matching.files.flow import dollars, integers

COLUMNS = ("seconds", "type", "order id", "size", "price", "side")
ADD, REDUCE, DELETE, EXECUTE, HALT = 1, 2, 3, 4, 7


def named(file_name: str) -> tuple[str, date | None]:
    """The symbol and day in a name such as AAPL_2012-06-21_34200000_37800000_message_50.csv."""
    found = re.match(r"([A-Z][A-Z.]*)_(\d{4}-\d\d-\d\d)_", file_name)
    try:
        return (found[1], date.fromisoformat(found[2])) if found else ("LOBSTER", None)
    except ValueError:
        return "LOBSTER", None


def commands(lines: list[Line]) -> Iterator[Timed]:
    """Without their symbol and member."""
    rows = integers(lines, COLUMNS)
    added = {number for _, kind, number, *_ in rows if kind == ADD}
    totals: Counter[int] = Counter()
    unseen = {}
    for _, kind, number, size, price, side in rows:
        if kind == ADD or (kind in (REDUCE, DELETE, EXECUTE) and number not in added):
            totals[number] += size
            if kind != ADD:
                unseen[number] = price, side
    waiting = sorted(unseen, reverse=True)

    for place, (at, kind, number, size, price, side) in enumerate(rows):
        while kind <= EXECUTE and waiting and waiting[-1] <= number:
            early = waiting.pop()
            yield at, _order(str(early), totals[early], *unseen[early])
        if kind == ADD:
            yield at, _order(str(number), size, price, side)
        elif kind == REDUCE:
            totals[number] = max(0, totals[number] - size)
            yield at, {"type": "replace", "id": str(number), "quantity": totals[number]}
        elif kind == DELETE:
            yield at, {"type": "cancel", "id": str(number)}
        elif kind == EXECUTE:
            yield at, _order(f"take-{place}", size, price, -side) | {"tif": "ioc"}
        elif kind == HALT and price in (-1, 1):
            yield at, {"type": "halt" if price < 0 else "resume"}


def _order(id: str, size: int, price: int, side: int) -> dict[str, Any]:
    terms = {"side": "buy" if side > 0 else "sell", "quantity": size, "price": dollars(price)}
    return {"type": "order", "id": id, **terms}

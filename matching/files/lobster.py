"""A LOBSTER message file as one member's orders.

Each recorded execution becomes an immediate-or-cancel order at its price and size. An order that
the file never shows arriving is entered just before any with a later number, since Nasdaq numbers
orders as they come.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date
from typing import Any

from chxoffice.core.calendar import FIRST_YEAR, LAST_YEAR
from chxoffice.tables import headings, series
from chxoffice.tables.account import counted
from chxoffice.tables.series import Series
from chxoffice.tables.text import BadFile, Line
from matching.files import flow
from matching.files.client import Timed
from matching.files.flow import dollars, integers
from matching.files.sheet import SYMBOL
from matching.securities.symbols import canonical

COLUMNS = ("seconds", "type", "order id", "size", "price", "side")
ADD, REDUCE, DELETE, EXECUTE, HALT = 1, 2, 3, 4, 7
UNPLAYED = {5: "hidden execution", 6: "auction trade"}
HALTED, QUOTING, TRADING = -1, 0, 1  # the price of a halt's message


def named(file_name: str) -> tuple[str, date | None]:
    """The symbol and day in a name such as AAPL_2012-06-21_34200000_37800000_message_50.csv."""
    found = re.match(r"([A-Z][A-Z.$^+=-]{0,19})_(\d{4}-\d\d-\d\d)(?!\d)", file_name, re.IGNORECASE)
    with suppress(ValueError):
        if found and FIRST_YEAR <= (day := date.fromisoformat(found[2])).year < LAST_YEAR:
            return canonical(found[1]), day
    return "LOBSTER", None


def messages(data: bytes) -> Series:
    """Empty if it is no message file. Some have a seventh column, which names the firm."""
    lines = series.numbers(data, len(COLUMNS), len(COLUMNS) + 1)
    numeric = sum(map(series.is_number, lines[0][1][: len(COLUMNS)])) if lines else 0
    if numeric < len(COLUMNS) - 1 or headings.match(lines.header, [SYMBOL]):
        return Series()
    wider = len(COLUMNS) + 1
    if any(len(cells) == wider and not series.is_number(cells[-1]) for _, cells in lines):
        lines.account.say("Columns not used: the seventh.")
        lines[:] = [(n, cells[:-1] if len(cells) == wider else cells) for n, cells in lines]
    return lines


def commands(lines: list[Line]) -> Iterator[Timed]:
    """Without their symbol and member. Raises BadFile."""
    lines = Series.of(lines)
    rows = integers(lines, COLUMNS)
    _check(lines, rows)
    timed = list(_after_halts(_recorded(rows), lines))
    if not any("id" in command for _, command in timed):
        raise BadFile("The file has no order to run.", *lines.account.notes())
    return iter(timed)


def _check(lines: Series, rows: list[list[int]]) -> None:
    faults, before = [], 0
    for (at, kind, _, size, price, side), (number, _) in zip(rows, lines, strict=True):
        problem = ""
        if kind in UNPLAYED:
            lines.account.leave_out(number, UNPLAYED[kind])
        elif kind == HALT:
            problem = "" if price in (HALTED, QUOTING, TRADING) else "A halt's price is -1, 0 or 1"
        elif not ADD <= kind <= EXECUTE:
            problem = f"{kind} is no type of LOBSTER message, which are 1 to 7"
        elif side not in (1, -1):
            problem = f"Its side is {side}, and not 1 (buy) or -1 (sell)"
        elif min(size, price) <= 0:
            problem = "Its size and price must be above zero"
        if at < before:
            problem = problem or "It is earlier than the line before: sort the file by time"
        before = at
        if problem:
            faults.append(f"Line {number}: {problem}.")
    flow.refuse(faults)
    flow.check_scale(lines, [row[4] for row in rows if row[1] != HALT])


def _after_halts(timed: Iterable[Timed], lines: Series) -> Iterator[Timed]:
    """Nasdaq takes orders during a halt and this exchange does not, so they wait for its end."""
    held: dict[str, dict[str, Any]] | None = None  # by id, as each stands
    for at, command in timed:
        kind, id = command["type"], command.get("id", "")
        if kind == "halt":
            held = held or {}
            yield at, command
        elif kind == "resume":
            yield at, command
            yield from ((at, each) for each in (held or {}).values())
            held = None
        elif held is None:
            yield at, command
        elif kind == "cancel":
            if held.pop(id, command)["type"] != "order":
                yield at, command
        else:
            held[id] = command | held.get(id, {}) | {"quantity": command["quantity"]}
    if held:
        waiting = counted(len(held), "order")
        lines.account.say(f"Left out, {waiting} sent during a halt that the file does not end.")


def _recorded(rows: list[list[int]]) -> Iterator[Timed]:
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
        elif kind == HALT and price != QUOTING:
            yield at, {"type": "halt" if price < 0 else "resume"}


def _order(id: str, size: int, price: int, side: int) -> dict[str, Any]:
    terms = {"side": "buy" if side > 0 else "sell", "quantity": size, "price": dollars(price)}
    return {"type": "order", "id": id, **terms}

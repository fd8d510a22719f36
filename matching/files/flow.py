"""What the readers of market data and order flow share."""

import re
from collections.abc import Sequence
from pathlib import Path
from statistics import median_high

from chxoffice.tables.account import excerpt, quoted
from chxoffice.tables.reading import MOST_FAULTS, key
from chxoffice.tables.series import Series
from chxoffice.tables.text import MAX_FILE_BYTES, BadFile, Line
from chxoffice.tables.values import Conventions
from matching.engine.commands import MAX_QUANTITY
from matching.engine.prices import MAX_DOLLARS

DOLLAR, CENT = 10_000, 100  # as these files count
PRICES = ("price", "bid", "ask")
SAMPLE = 5000  # lines that settle which mark is the decimal point
SECONDS = re.compile(r"([0-9]{4,5})\.([0-9]+)")
DAY = 86_400_000  # milliseconds
RANGES = {
    **dict.fromkeys(("seconds", "time"), range(DAY)),
    **dict.fromkeys(("size", "bid size", "ask size"), range(MAX_QUANTITY + 1)),
    **dict.fromkeys(PRICES, range(-1, MAX_DOLLARS * DOLLAR + 1)),  # LOBSTER's halt is -1
    "suspicious": range(2),
}
IN_DOLLARS = "This format has prices times 10,000, such as 200000 for $20; is the file in dollars?"
# Other headings that people give these columns. One in the wrong place means another order.
HEADINGS = {
    **dict.fromkeys(("time", "timestamp", "seconds"), ("time", "seconds")),
    **dict.fromkeys(("size", "quantity", "qty", "shares", "volume"), ("size",)),
    **dict.fromkeys(("side", "direction"), ("side",)),
    **{key(name): (name,) for name in ("type", "order id", "price", "bid size", "ask size")},
    **{name + tail: (name,) for name in ("bid", "ask") for tail in ("", "price")},
}


def read_file(path: Path) -> bytes:
    """Enough to tell that it is past the limit, and no more."""
    try:
        with path.open("rb") as file:
            return file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise BadFile(f"{path}: {error.strerror}.") from None


def dollars(ten_thousandths: int) -> str:
    return f"{ten_thousandths // DOLLAR}.{ten_thousandths % DOLLAR:04}"


def speed(text: str) -> float:
    if not 0 <= float(text) < 1e9:
        raise ValueError(text)
    return float(text)


def integers(lines: list[Line], columns: Sequence[str | None]) -> list[list[int]]:
    """The named columns of each line. One called `seconds` is read as milliseconds."""
    series = Series.of(lines)
    for heading, name in zip(series.header, columns, strict=False):
        if name not in HEADINGS.get(key(heading), (name,)):
            order = ", ".join(name or "…" for name in columns)
            raise BadFile(f"The column {quoted([heading])} is out of place: the order is {order}.")
    named = [(place, name) for place, name in enumerate(columns) if name]
    whole = [cells for _, cells in lines[:SAMPLE] if len(cells) == len(columns)]
    marked = {c[place].lstrip("-") for c in whole for place, _ in named if not c[place].isdecimal()}
    readers = Conventions(series.delimiter, marked, ())
    rows, faults = [], []
    for number, cells in lines:
        if len(cells) != len(columns):
            faults.append(f"Line {number}: It has {len(cells)} cells, not {len(columns)}.")
            continue
        row = []
        for place, name in named:
            try:
                row.append(value := _integer(cells[place], name, readers))
                if name in RANGES and value not in RANGES[name]:
                    what = "no time of day" if RANGES[name].stop == DAY else "out of range"
                    raise ValueError(f"“{excerpt(cells[place])}” is {what}.")
            except ValueError as error:
                problem = str(error)[:300]
                stop = "" if problem[-1] in ".?" else "."
                faults.append(f"Line {number}, column “{name}”: {problem}{stop}")
        rows.append(row)
        if len(faults) >= MOST_FAULTS:
            break
    refuse(faults)
    return rows


def refuse(faults: Sequence[str]) -> None:
    if faults:
        raise BadFile(*faults[:MOST_FAULTS])


def check_scale(lines: Series, prices: Sequence[int]) -> None:
    """Whole dollars have no point to give them away. One order may bid a cent, but not all do."""
    if highest := max(prices, default=0):
        if highest <= CENT:
            raise BadFile(f"Its highest price, {highest}, is ${dollars(highest)}. {IN_DOLLARS}")
        if highest < 10 * CENT and "penny stock" not in lines.title.casefold():
            raise BadFile(
                f"No price is above ${dollars(highest)}. {IN_DOLLARS} If it is not, put the words"
                " “penny stock” on a first line of their own."
            )
        if highest < DOLLAR:
            lines.account.say(f"No price is above ${dollars(highest)}. {IN_DOLLARS}")
        usual = median_high(filter(None, prices))
        for price in prices:
            if price != CENT and usual / 2 < price * DOLLAR < usual * 2:
                raise BadFile(
                    f"The price {price} is on another scale than the file's usual {usual}."
                    f" {IN_DOLLARS}"
                )


def _integer(cell: str, name: str, readers: Conventions) -> int:
    if cell.isdecimal() and len(cell) < 20:
        return int(cell) * (1000 if name == "seconds" else 1)
    if name == "seconds" and (plain := SECONDS.fullmatch(cell)):
        return int(plain[1] + plain[2].ljust(3, "0")[:3])
    if name == "suspicious" and cell.isalpha():
        return readers.flag(cell)
    power = re.search(r"([0-9]*)E\+([0-9]{1,2})", cell)
    if power and len(power[1]) < max(6, int(power[2])):  # it shows five places
        raise ValueError(f"A spreadsheet has rounded it to “{excerpt(cell)}”")
    sign, digits = (-1, cell[1:]) if cell.startswith(("-", "\u2212")) else (1, cell)
    number = readers.number(digits, whole=name != "seconds")
    if number >= 10**20:
        raise ValueError(f"“{excerpt(cell)}” is out of range")
    if name in ("seconds", "time"):  # both formats are finer than a millisecond
        return sign * int(number * (1000 if name == "seconds" else 1))
    has_point = re.sub(r"[^0-9]", "", digits) != str(int(number)) and "e" not in digits
    if name in PRICES and sign > 0 and (number % 1 or (has_point and 1 < number < DOLLAR)):
        raise ValueError(f"“{excerpt(cell)}” has a decimal point. {IN_DOLLARS}")
    if number % 1:
        raise ValueError(f"“{excerpt(cell)}” is not a whole number")
    return sign * int(number)

"""Market data files: lines of numbers in a fixed order, with no headings of their own."""

import re
from collections.abc import Sequence
from itertools import chain, islice

from chxoffice.tables import text
from chxoffice.tables.account import Account
from chxoffice.tables.text import Line, clean

HEAD = 50  # lines; above the numbers there may be a title and headings
NUMERIC = re.compile(r"[-+$]?[0-9][0-9.,' \u202f\u2019]*([eE][-+]?[0-9]+)?")


class Series(list[Line]):
    """The lines, and what else their file says of them."""

    def __init__(self, lines: Sequence[Line] = ()) -> None:
        super().__init__(lines)
        self.delimiter = ","
        self.header: list[str] = []  # if someone has added one
        self.title = ""  # all that stands above the numbers
        self.account = Account()

    @staticmethod
    def of(lines: list[Line]) -> "Series":
        return lines if isinstance(lines, Series) else Series(lines)


def numbers(data: bytes, *widths: int) -> Series:
    """The lines of a file that has so many cells on each. Empty if it is no such file."""
    series = Series()
    for reading in text.readings(data, series.account):
        cleaned = ((number, list(map(clean, cells))) for number, cells in reading.lines)
        lines, above = (line for line in cleaned if any(line[1])), []
        for first in islice(lines, HEAD):
            if _is_data(first[1]):
                break
            above.append(first)
        else:
            continue
        header = above[-1][1] if above and sum(map(bool, above[-1][1])) > 3 else []
        # pandas numbers the rows under no heading, and a sheet may begin in its second column.
        start = next(place for place, cell in enumerate(header or first[1]) if cell)
        start *= _width(first[1]) - start in widths
        if (width := _width(first[1]) - start) not in widths:
            continue
        series.delimiter, series.header = reading.delimiter, header[start : start + width]
        series.title = " ".join(cell for _, cells in above for cell in cells)
        if reading.remark:
            series.account.say(reading.remark)
        for number, cells in above:
            series.account.mark(number, "Not read, above the numbers", next(filter(None, cells)))
        for number, cells in chain([first], lines):
            if any(cells[:start]):
                series.account.say("Columns not used: the first, which has no heading.")
            if cells == header:
                series.account.leave_out(number, "repeated header")
            else:  # a spreadsheet may pad each line with empty cells
                series.append((number, cells[start : max(start + width, _width(cells))]))
        break
    return series


def is_number(cell: str) -> bool:
    return bool(NUMERIC.fullmatch(cell))


def _is_data(cells: list[str]) -> bool:
    filled = list(filter(None, cells))
    is_count = filled == [str(place) for place in range(len(filled))]  # pandas' own headings
    return sum(map(is_number, filled)) > 1 and not is_count


def _width(cells: list[str]) -> int:
    return max(place for place, cell in enumerate(cells, 1) if cell)

"""The one table reader. It checks the whole file, and reports each fault by line and column."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

from chxoffice.core.tables import text
from chxoffice.core.tables.text import BadFile, Line
from chxoffice.core.tables.values import Conventions
from chxoffice.core.tables.writing import FORMULA

HEADER_WITHIN = 50  # lines; above it there may be a title
MOST_FAULTS = 200
CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
TRAILER = re.compile(r"file creation time|#", re.IGNORECASE)


class Column(NamedTuple):
    name: str
    aliases: Sequence[str] = ()  # other headings for it, the most telling first
    kind: str = "text"  # a reader of `Conventions`
    required: bool = False
    then: Callable[[Any], Any] = lambda value: value  # may raise ValueError


class Row(NamedTuple):
    line: int
    values: dict[str, Any]  # None for an empty cell; a column that the file lacks has no key


class Table:
    def __init__(self, data: bytes, columns: Sequence[Column], date_order: str = "") -> None:
        """`data` is unpacked. Faults gather here, and `check` raises them together."""
        self.faults: list[tuple[int, str]] = []
        self.skipped: Counter[str] = Counter()
        reading, header, places = _find_header(data, columns)
        self.headings = {column.name: header[place] for column, place in places}
        body = list(self._body(reading.lines, header))

        def cells(*kinds: str) -> set[str]:
            return {line[p] for c, p in places if c.kind in kinds for _, line in body}

        readers = Conventions(
            reading.delimiter, cells("number", "whole"), cells("day", "moment"), date_order
        )
        self.rows = [row for line in body if (row := self._read(line, places, readers))]

    def fault(self, line: int, column: str, problem: str) -> None:
        place = f"Line {line}" + (
            f", column “{self.headings.get(column, column)}”" if column else ""
        )
        self.faults.append((line, f"{place}: {problem.rstrip('.')}."))

    def check(self) -> None:
        if self.faults:
            listed = [
                message for _, message in sorted(self.faults, key=lambda f: f[0])[:MOST_FAULTS]
            ]
            more = len(self.faults) - len(listed)
            raise BadFile(*listed, *([f"And {more:,} more."] if more else []))

    def _body(self, lines: Iterable[Line], header: list[str]) -> Iterator[Line]:
        for number, raw in lines:
            cells = [clean(cell) for cell in raw]
            if not any(cells) or cells == header:
                continue
            if TRAILER.match(next(filter(None, cells))) and sum(map(bool, cells)) == 1:
                self.skipped["trailer line"] += 1
            elif any(cells[len(header) :]):
                self.fault(number, "", f"It has {len(cells)} cells under {len(header)} headings")
            else:
                yield number, cells + [""] * (len(header) - len(cells))

    def _read(
        self, line: Line, places: list[tuple[Column, int]], readers: Conventions
    ) -> Row | None:
        (number, cells), values, before = line, {}, len(self.faults)
        for column, place in places:
            cell = cells[place]
            try:
                if CONTROL.search(cell):
                    raise ValueError(
                        "It holds a line break or control character. Is a quote left open?"
                    )
                if column.required and not cell:
                    raise ValueError("It is empty")
                values[column.name] = (
                    column.then(getattr(readers, column.kind)(cell)) if cell else None
                )
            except ValueError as error:
                self.fault(number, column.name, str(error)[:300])
        return Row(number, values) if len(self.faults) == before else None


def clean(cell: str) -> str:
    """Without stray spaces, and without the wrapping that keeps text from a spreadsheet."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).replace("\xa0", " ")
        cell = re.sub("[\u200b\ufeff]", "", cell)
    cell = cell.strip()
    if cell.startswith("'") and FORMULA.match(cell):
        return cell[1:]
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def key(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading).casefold()


def _find_header(
    data: bytes, columns: Sequence[Column]
) -> tuple[text.Reading, list[str], list[tuple[Column, int]]]:
    required = [column.name for column in columns if column.required]
    nearest: list[str] = []
    for reading in text.readings(data):
        for number, raw in islice(reading.lines, HEADER_WITHIN):
            header = [clean(cell) for cell in raw]
            keys, places = [key(heading) for heading in header], []
            for column in columns:
                found = next(
                    (k for k in map(key, [column.name, *column.aliases]) if k in keys), None
                )
                if found is not None:
                    places.append((column, keys.index(found)))
            present = [column.name for column, _ in places if column.required]
            if len(present) == len(required):
                if twice := [header[place] for _, place in places if keys.count(keys[place]) > 1]:
                    raise BadFile(f"Line {number}: two columns are headed “{twice[0]}”.")
                return reading, header, places
            nearest = max(nearest, present, key=len)
    missing = ", ".join(name for name in required if name not in nearest)
    raise BadFile(f"No heading for {missing} is in the first {HEADER_WITHIN} lines.")


def numbers(data: bytes, *widths: int) -> list[Line]:
    """The lines of a market data file, which has no header and so many cells on each line."""
    for reading in text.readings(data):
        lines = ((n, [c.strip() for c in cells]) for n, cells in reading.lines if any(cells))
        head = list(islice(lines, 2))
        if head and not any(cell[:1].isdigit() for cell in head[0][1]):
            del head[0]  # someone has added one
        if head and any(cell[:1].isdigit() for cell in head[0][1]):
            width = max(place for place, cell in enumerate(head[0][1], 1) if cell)
            if width in widths:  # a spreadsheet may pad each line with empty cells
                return [(n, c if any(c[width:]) else c[:width]) for n, c in (*head, *lines)]
    return []

"""The one table reader. It checks the whole file, and reports each fault by line and column.

Every sheet, column and row that it does not use is named in its `account`.
"""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

from chxoffice.tables import headings, text
from chxoffice.tables.account import Account, quoted
from chxoffice.tables.headings import Column as Column
from chxoffice.tables.headings import Place
from chxoffice.tables.headings import key as key
from chxoffice.tables.series import numbers as numbers
from chxoffice.tables.text import BadFile, Line
from chxoffice.tables.text import clean as clean
from chxoffice.tables.values import Conventions

HEADER_WITHIN = 50  # lines; above it there may be a title
MOST_FAULTS = 200
CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
TRAILER = re.compile(r"file creation time|#(?!N/A|[A-Z/0]+[!?])", re.IGNORECASE)
FOOTER = re.compile(r"(Grand )?[Tt]otals?:?|Sources?:?")  # in capitals, it may be a symbol
PROSE = re.compile(r"(?!.*[,;|\t][A-Za-z])(\S+ +){4}")  # five words, that are no row's cells
SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|(REF|VALUE|NUM|NULL|DIV/0)!|#+)")


class Row(NamedTuple):
    line: int
    values: dict[str, Any]  # None for an empty cell; a column that the file lacks has no key


class Table:
    def __init__(
        self,
        data: bytes,
        columns: Sequence[Column],
        date_order: str = "",
        *,
        foreign: Collection[str] = (),
        unwanted: Callable[[Mapping[str, str]], str] = lambda cells: "",
        month_first: Collection[str] = (),
    ) -> None:
        """`data` is unpacked. Faults gather here, and `check` raises them together.

        `foreign` headings are no slips. `unwanted` says what a row is, if it is to be left out
        unread. A heading in `month_first` marks a publisher that writes its dates so.
        """
        self.faults: list[tuple[int, str]] = []
        self.account = Account()
        self.skipped = self.account.skipped
        reading, self.header, places = self._find_header(data, columns, foreign)
        body = []
        for number, line in list(self._body(reading)):
            if what := unwanted({place.column.name: line[place.cell] for place in places}):
                self.account.leave_out(number, what, line[places[0].cell])
            else:
                body.append((number, line))
        places = [place for place in places if self._is_meant(place, body)]
        self.headings = {place.column.name: self.header[place.cell] for place in places}
        self._check_twins(body, places)
        self._name_unused(body, {place.cell for place in places}, reading.delimiter)

        def cells(*kinds: str) -> set[str]:
            return {line[p.cell] for p in places if p.column.kind in kinds for _, line in body}

        dates = cells("day", "moment", "stamp")
        readers = Conventions(reading.delimiter, cells("number", "whole"), dates, date_order)
        if not readers.date_order and self.has(*month_first):
            readers.date_order = "mdy"
            self.account.say("Dates are read month first, as this list's publisher writes them.")
        self.rows = [row for line in body if (row := self._read(line, places, readers))]

    def has(self, *any_of: str) -> bool:
        """Whether the file has one of these headings, used or not."""
        return not set(map(key, any_of)).isdisjoint(map(key, self.header))

    def fault(self, line: int, column: str, problem: str) -> None:
        place = f"{self.account.unit.title()} {line}" + (
            f", column “{self.headings.get(column, column)}”" if column else ""
        )
        self.faults.append((line, f"{place}: {problem}{'.' * (problem[-1] not in '.?')}"))

    def listed_faults(self) -> list[str]:
        listed = [message for _, message in sorted(self.faults, key=lambda f: f[0])[:MOST_FAULTS]]
        more = len(self.faults) - len(listed)
        return [*listed, *([f"And {more:,} more."] if more else [])]

    def check(self) -> None:
        if self.faults:
            raise BadFile(*self.listed_faults())

    def _find_header(
        self, data: bytes, columns: Sequence[Column], foreign: Collection[str]
    ) -> tuple[text.Reading, list[str], list[Place]]:
        required = {column.name for column in columns if column.required}
        nearest: tuple[list[str], list[Place]] = [], []
        for reading in text.readings(data, self.account):
            above: dict[int, str] = {}
            for number, raw in islice(reading.lines, HEADER_WITHIN):
                header = [clean(cell) for cell in raw]
                places = headings.match(header, columns)
                if required <= {place.column.name for place in places}:
                    keys = list(map(key, header))
                    if twice := [header[p.cell] for p in places if keys.count(keys[p.cell]) > 1]:
                        raise BadFile(f"Line {number}: two columns are headed “{twice[0]}”.")
                    if slips := _slips(header, columns, foreign):
                        raise BadFile(*slips)
                    if reading.remark:
                        self.account.say(reading.remark)
                    for line, title in above.items():
                        self.account.mark(line, "Not read, above the headings", title)
                    return reading, header, places
                if any(header):
                    above[number] = next(filter(None, header))
                if len(places) > len(nearest[1]):
                    nearest = header, places
        present = {place.column.name for place in nearest[1]}
        missing = ", ".join(c.name for c in columns if c.name in required - present)
        raise BadFile(
            f"No heading for {missing} is in the first {HEADER_WITHIN} lines.",
            *_slips(nearest[0], columns, foreign),
        )

    def _body(self, reading: text.Reading) -> Iterator[Line]:
        width = len(self.header)
        lines = [(n, cells) for n, raw in reading.lines if any(cells := list(map(clean, raw)))]
        end = len(lines)
        for place in reversed(range(end if width > 1 else 0)):
            if FOOTER.fullmatch(next(filter(None, lines[place][1]))):
                end = place
            elif sum(map(bool, lines[place][1])) > 1:
                break
            if _is_remark(lines[place][1], PROSE):
                end = place  # a fund's list of holdings ends in pages of small print
        for place, (number, cells) in enumerate(lines):
            if cells == self.header:
                self.account.leave_out(number, "repeated header")
            elif place >= end or _is_remark(cells, TRAILER):
                self.account.leave_out(number, "trailer line", next(filter(None, cells)))
            elif any(cells[width:]):
                self.fault(number, "", f"It has {len(cells)} cells under {width} headings")
            else:
                yield number, cells + [""] * (width - len(cells))

    def _is_meant(self, place: Place, body: list[Line]) -> bool:
        heading, pattern = place.column.loose
        return key(self.header[place.cell]) != heading or any(
            re.search(pattern, line[place.cell], re.IGNORECASE) for _, line in body
        )

    def _check_twins(self, body: list[Line], places: list[Place]) -> None:
        """Of two headings for one number, the first is read, so it must not be the empty one."""
        for column, used, _ in places:
            twins = [cell for cell, name in enumerate(self.header) if key(name) in column.keys]
            for number, line in body if column.kind == "number" else ():
                if not line[used] and (filled := [self.header[c] for c in twins if line[c]]):
                    self.fault(number, column.name, f"It is empty, but {quoted(filled)} is not")

    def _name_unused(self, body: list[Line], used: set[int], delimiter: str) -> None:
        names = []
        for cell, heading in enumerate(self.header):
            if cell not in used and (heading or any(line[cell] for _, line in body)):
                names.append(quoted([heading]) if heading else f"number {cell + 1} (no heading)")
                for number, line in body if delimiter else ():
                    if line[cell].partition("\n")[2].count(delimiter) >= len(self.header) - 1:
                        self.fault(number, heading, "It takes in other rows. Is a quote left open?")
        if names:
            self.account.say(f"Columns not used: {', '.join(names)}.")

    def _read(self, line: Line, places: Iterable[Place], readers: Conventions) -> Row | None:
        (number, cells), values, before = line, {}, len(self.faults)
        for column, place, zone in places:
            cell = cells[place]
            try:
                if CONTROL.search(cell):
                    raise ValueError(
                        "It holds a line break or control character. Is a quote left open?"
                    )
                if SPREADSHEET_ERROR.fullmatch(cell):
                    raise ValueError(f"“{cell}” is a spreadsheet's error, and no value")
                if column.required and not (cell or column.blank):
                    raise ValueError("It is empty")
                column.check(cell)
                value: Any = getattr(readers, column.kind)(cell) if cell else None
                if zone and value and not value.zone:
                    value = value._replace(zone=zone)
                values[column.name] = column.then(value) if cell else None
            except ValueError as error:
                self.fault(number, column.name, str(error)[:300])
        return Row(number, values) if len(self.faults) == before else None


def _is_remark(cells: list[str], pattern: re.Pattern[str]) -> bool:
    first, *others = filter(None, cells)
    return not others and bool(pattern.match(first))


def _slips(header: list[str], columns: Sequence[Column], foreign: Collection[str]) -> list[str]:
    return [
        f"The heading {quoted([heading])} is unknown, and close to “{column.name}”."
        " Correct it; or if it means something else, take the column out."
        for heading, column in headings.slips(header, columns, foreign)
    ]

"""Tables as streams of bytes. Text that begins like a formula stays text."""

import csv as csv_module
import io
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import chain

from chxoffice.core.calendar import CHICAGO

Row = Sequence[object]
FORMULA = re.compile(r"'*[=+\-@\t\r]")  # apostrophes too, so that taking one off is exact
NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
CHUNK_BYTES = 2**16
SHEET_ROWS = 1_048_576


def csv(header: Row, rows: Iterable[Row]) -> Iterator[bytes]:
    """UTF-8. An apostrophe goes before text that a spreadsheet would run; the reader drops it."""
    buffer = io.StringIO()
    writer = csv_module.writer(buffer)
    for row in chain([header], rows):
        cells = map(_cell, row)
        writer.writerow(f"'{c}" if isinstance(c, str) and FORMULA.match(c) else c for c in cells)
        if buffer.tell() > CHUNK_BYTES:
            yield buffer.getvalue().encode()
            buffer.seek(0)
            buffer.truncate()
    yield buffer.getvalue().encode()


def xlsx(header: Row, rows: Iterable[Row]) -> Iterator[bytes]:
    """Built on disk, so memory does not grow with the rows. A full sheet runs on to another."""
    from openpyxl import Workbook  # slow to import, and seldom needed
    from openpyxl.cell.cell import WriteOnlyCell

    def typed(value: object) -> object:
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(sheet, NOT_XML.sub("\ufffd", value))
        cell.data_type = "s"
        return cell

    book = Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(header)
    for number, row in enumerate(rows, 1):
        if number % (SHEET_ROWS - 1) == 0:
            sheet = book.create_sheet()
            sheet.append(header)
        sheet.append([typed(_cell(value)) for value in row])
    with tempfile.TemporaryFile() as file:
        book.save(file)
        file.seek(0)
        yield from iter(lambda: file.read(CHUNK_BYTES), b"")


def _cell(value: object) -> object:
    if isinstance(value, datetime):
        return value.astimezone(CHICAGO).isoformat()
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int) and type(value) is not int:  # a price
        return Decimal(str(value))
    return value if value is None or isinstance(value, int | Decimal | date) else str(value)

"""From a file's bytes to its lines of cells, however it was packed, encoded and separated."""

import csv
import gzip
import io
import re
import unicodedata
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any, NamedTuple

from chxoffice.tables import records
from chxoffice.tables.account import Account, quoted
from chxoffice.tables.encoding import MARKS as MARKS
from chxoffice.tables.encoding import decode as decode
from chxoffice.tables.errors import BadFile as BadFile
from chxoffice.tables.writing import FORMULA

MAX_FILE_BYTES = 20 * 2**20
MAX_UNPACKED_BYTES = 100 * 2**20
MAX_LINES = 2_000_000
MAX_COLUMNS = 200
DELIMITERS = ",\t|;"
STRUCTURED = re.compile(
    r'\s*(\{\s*["}]|\[\s*[{\]]|<(\?xml|rss|!doctype|html|table))', re.IGNORECASE
)
# As a program writes it. A spreadsheet stores the result too, and marks empty text as `str`.
UNCALCULATED = re.compile(
    rb'<c r="(\w+)"(?![^<>]*t="str")[^<>]*><f[^<>]*>[^<]*</f>(<v ?/>|<v></v>)?</c>'
)

Line = tuple[int, list[str]]


class Reading(NamedTuple):
    """One way to read a file: a sheet of a workbook, or its text split at one delimiter."""

    delimiter: str  # empty for a sheet
    lines: Iterator[Line]
    remark: str = ""  # what reading it this way leaves unread


def unpack(data: bytes) -> bytes:
    """The content of a gzip file or of a zip of one file. A workbook is checked, and left whole."""
    if len(data) > MAX_FILE_BYTES:
        raise BadFile(f"The file is over the limit of {MAX_FILE_BYTES // 2**20} MiB.")
    too_big = BadFile(f"The file unpacks to over the limit of {MAX_UNPACKED_BYTES // 2**20} MiB.")
    try:
        if data.startswith(b"\x1f\x8b"):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_UNPACKED_BYTES + 1)
        if data.startswith(b"PK\x03\x04"):
            archive = zipfile.ZipFile(io.BytesIO(data))
            parts = [p for p in archive.infolist() if not (p.is_dir() or "__MACOSX" in p.filename)]
            if sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
                raise too_big  # zipfile reads no more than a part's stated size
            if "[Content_Types].xml" in archive.namelist():
                return data
            if "mimetype" in archive.namelist():
                raise BadFile("This is an OpenDocument file: save it as .xlsx or CSV.")
            if len(parts) != 1:
                raise BadFile(f"The zip holds {len(parts)} files; it must hold one.")
            data = archive.read(parts[0])
            if data.startswith(b"PK\x03\x04"):
                raise BadFile("The zip holds a workbook or another zip: send that by itself.")
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError, ValueError) as error:
        raise BadFile(f"The compressed file cannot be read: {error}.") from None
    if len(data) > MAX_UNPACKED_BYTES:
        raise too_big
    return data


def readings(data: bytes, account: Account | None = None) -> Iterator[Reading]:
    """`data` is unpacked."""
    account = account or Account()
    if data.startswith(b"PK\x03\x04"):
        yield from _sheets(data)
        return
    text = decode(data, account)
    if STRUCTURED.match(text):
        account.unit, text = "record", text.lstrip()
        found = records.from_rss(text) if text[0] == "<" else records.from_json(text, account)
        yield Reading("", ((_limited(number), cells) for number, cells in found))
        return
    yield from (Reading(mark, _split(text, mark)) for mark in DELIMITERS if mark in text[:50_000])
    yield Reading(",", _split(text, ","))  # it may have only one column


def clean(cell: str) -> str:
    """Without stray spaces, and without the wrapping that keeps text from a spreadsheet."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).replace("\xa0", " ")
        cell = re.sub("[\u200b\ufeff]", "", cell)
    cell = cell.strip()
    if cell[:1] not in "'=":
        return cell
    if cell.startswith("'") and FORMULA.match(cell):
        return cell[1:]
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _split(text: str, delimiter: str) -> Iterator[Line]:
    # Publishers of pipe-separated files quote nothing, so a name there may begin with a quote mark.
    bare = delimiter in "|\t" and '"' in text and not _quotes_balance(text, delimiter)
    reader = csv.reader(
        io.StringIO(text, newline=""),
        delimiter=delimiter,
        skipinitialspace=True,
        quoting=csv.QUOTE_NONE if bare else csv.QUOTE_MINIMAL,
    )
    number = 1
    try:
        for cells in reader:
            yield _limited(number), cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise BadFile(f"Line {number}: {error}. Is a quote mark left open?") from None


def _quotes_balance(text: str, delimiter: str) -> bool:
    try:
        for _ in csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, strict=True):
            pass
    except csv.Error:
        return False
    return True


def _sheets(data: bytes) -> Iterator[Reading]:
    from openpyxl import load_workbook  # slow to import, and seldom needed

    def lines(sheet: Any) -> Iterator[Line]:
        try:
            sheet.reset_dimensions()  # some programs state them wrongly
            for number, row in enumerate(sheet.iter_rows(), 1):
                if any(cell.value is not None for cell in row[MAX_COLUMNS:]):
                    raise BadFile(f"Line {number} is over the limit of {MAX_COLUMNS} columns.")
                yield _limited(number), [_as_text(_shown(cell)) for cell in row[:MAX_COLUMNS]]
        except BadFile:
            raise
        except Exception as error:  # a damaged workbook can raise nearly anything
            raise BadFile(f"The workbook cannot be read: {error}.") from None

    try:
        with warnings.catch_warnings(action="ignore"):
            sheets = load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
        archive = zipfile.ZipFile(io.BytesIO(data))
        parts = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
        formula = next(filter(None, map(UNCALCULATED.search, parts)), None)
    except Exception as error:
        raise BadFile(f"The workbook cannot be read: {error}.") from None
    if formula:
        raise BadFile(
            f"Cell {formula[1].decode()} has a formula with no result: open the workbook in a"
            " spreadsheet, and save it."
        )
    filled = [sheet for sheet in sheets if any(any(cells) for _, cells in lines(sheet))]
    for sheet in sorted(filled, key=lambda sheet: sheet.sheet_state != "visible"):
        others = quoted(other.title for other in filled if other is not sheet)
        remark = f"Only the sheet {quoted([sheet.title])} was read. Sheets not read: {others}."
        yield Reading("", lines(sheet), remark if others else "")


def _shown(cell: Any) -> object:
    """A date is stored as its midnight, and only the cell's format tells the two apart."""
    value = cell.value
    midnight = isinstance(value, datetime) and value.year > 1900 and value.time() == time()
    return value.date() if midnight and "h" not in cell.number_format.lower() else value


def _as_text(value: object) -> str:
    """A spreadsheet turns the ticker TRUE into a boolean, and 1.15 into the nearest float."""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):
        return f"{Decimal(f'{value:.15g}'):f}"
    if isinstance(value, datetime) and value.year <= 1900:  # a time, on a spreadsheet's day zero
        value = value.time()
    if isinstance(value, date | time):
        return value.isoformat(" ") if isinstance(value, datetime) else value.isoformat()
    return "" if value is None else str(value)


def _limited(number: int) -> int:
    if number > MAX_LINES:
        raise BadFile(f"The file is over the limit of {MAX_LINES:,} lines.")
    return number

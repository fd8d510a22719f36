"""From a file's bytes to its lines of cells, however it was packed, encoded and separated."""

import codecs
import csv
import gzip
import io
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any, NamedTuple

MAX_FILE_BYTES = 20 * 2**20
MAX_UNPACKED_BYTES = 100 * 2**20
MAX_LINES = 2_000_000
MAX_COLUMNS = 200
DELIMITERS = ",\t|;"
MARKS = (
    *((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32")),
    *((codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16")),
)

Line = tuple[int, list[str]]


class BadFile(Exception):
    """The file cannot be used. Each message names its cause, and its place where it has one."""

    def __init__(self, *faults: str) -> None:
        super().__init__("\n".join(faults))
        self.faults = faults


class Reading(NamedTuple):
    """One way to read a file: a sheet of a workbook, or its text split at one delimiter."""

    delimiter: str  # empty for a sheet
    lines: Iterator[Line]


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


def decode(data: bytes) -> str:
    """By its byte-order mark; else UTF-16 if it has that pattern, UTF-8, or Windows-1252."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise BadFile("This is an old .xls workbook: save it as .xlsx or CSV.")
    marked = next((name for mark, name in MARKS if data.startswith(mark)), None)
    head = data[:400]
    if not marked and head.count(0) > len(head) // 3:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    for encoding in [marked] if marked else ["utf-8-sig", "cp1252"]:
        try:
            return data.decode(encoding).lstrip("\ufeff").rstrip("\x1a")
        except UnicodeDecodeError as error:
            if not marked and _is_mostly_utf8(data):
                line = data.count(b"\n", 0, error.start) + 1
                raise BadFile(
                    f"Line {line}: It is not UTF-8, as the rest of the file is."
                ) from None
    raise BadFile("The file is not text in UTF-8, UTF-16 or Windows-1252.")


def _is_mostly_utf8(data: bytes) -> bool:
    """Windows-1252 seldom forms a UTF-8 sequence by chance."""
    text = data.decode(errors="replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - broken >= broken


def readings(data: bytes) -> Iterator[Reading]:
    """`data` is unpacked."""
    if data.startswith(b"PK\x03\x04"):
        yield from _sheets(data)
    else:
        text = decode(data)
        yield from (
            Reading(mark, _split(text, mark)) for mark in DELIMITERS if mark in text[:50_000]
        )
        yield Reading(",", _split(text, ","))  # it may have only one column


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
            for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
                yield _limited(number), [_as_text(value) for value in row[:MAX_COLUMNS]]
        except BadFile:
            raise
        except Exception as error:  # a damaged workbook can raise nearly anything
            raise BadFile(f"The workbook cannot be read: {error}.") from None

    try:
        with warnings.catch_warnings(action="ignore"):
            sheets = load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
    except Exception as error:
        raise BadFile(f"The workbook cannot be read: {error}.") from None
    yield from (Reading("", lines(sheet)) for sheet in sheets)


def _as_text(value: object) -> str:
    """A spreadsheet turns the ticker TRUE into a boolean, and 1.15 into the nearest float."""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):
        return f"{Decimal(f'{value:.15g}'):f}"
    if isinstance(value, date | time):
        return value.isoformat(" ") if isinstance(value, datetime) else value.isoformat()
    return "" if value is None else str(value)


def _limited(number: int) -> int:
    if number > MAX_LINES:
        raise BadFile(f"The file is over the limit of {MAX_LINES:,} lines.")
    return number

"""A table as a file to download."""

from codecs import BOM_UTF8
from collections.abc import Iterable, Sequence
from itertools import chain

from django.http import StreamingHttpResponse

from chxoffice.tables import writing

Table = tuple[Sequence[str], Iterable[Sequence[object]]]

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
FORMATS = {"csv": (writing.csv, "text/csv; charset=utf-8"), "xlsx": (writing.xlsx, XLSX)}


def download(name: str, kind: str, table: Table, marked: bool = False) -> StreamingHttpResponse:
    """Excel needs a byte-order mark to read a CSV file as UTF-8; a program would trip on one."""
    write, content_type = FORMATS[kind]
    content = chain([BOM_UTF8] if marked and kind == "csv" else [], write(*table))
    headers = {"Content-Disposition": f'attachment; filename="{name}.{kind}"'}
    return StreamingHttpResponse(content, content_type, headers=headers)

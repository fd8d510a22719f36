import gzip
import io
import zipfile
from datetime import date, datetime, time
from decimal import Decimal

import openpyxl
import pytest

from chxoffice.tables import text, writing
from chxoffice.tables.reading import Column, Table
from chxoffice.tables.text import BadFile

COLUMNS = [
    Column("symbol", ["ticker"], required=True),
    Column("name"),
    Column("size", kind="whole"),
    Column("price", kind="number"),
    Column("day", kind="day"),
]
CLEAN = (
    'symbol,name,size,price,day\nTRUE,"Café, Inc.",1000,20.5,2024-12-16\nNA,Na,1,0.125,2024-01-02\n'
)
EXPECTED = [
    {
        "symbol": "TRUE",
        "name": "Café, Inc.",
        "size": 1000,
        "price": Decimal("20.5"),
        "day": date(2024, 12, 16),
    },
    {"symbol": "NA", "name": "Na", "size": 1, "price": Decimal("0.125"), "day": date(2024, 1, 2)},
]


def read(data, **options):
    table = Table(
        text.unpack(data if isinstance(data, bytes) else data.encode()), COLUMNS, **options
    )
    table.check()
    return [row.values for row in table.rows]


def workbook():
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    sheet = book.create_sheet()
    sheet.append(["Symbol", "Name", "Size", "Price", "Day"])
    sheet.append([True, "Café, Inc.", 1000.0, 20.5, datetime.combine(date(2024, 12, 16), time())])
    sheet.append(["NA", "Na", 1, 0.125, 45293])
    book.save(file := io.BytesIO())
    return file.getvalue()


def zipped(*contents):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for number, content in enumerate(contents):
            archive.writestr(f"{number}.csv", content)
    return file.getvalue()


FORMS = {
    **{
        name: CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")
    },
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "tabs": "symbol\tname\tsize\tprice\tday\n"
    "TRUE\tCafé, Inc.\t1,000\t$20.50\t16 Dec 2024\nNA\tNa\t1\t0.125\tJan 2, 2024",
    "pipes": "Ticker|Name|Size|Price|Day\n"
    "TRUE|Café, Inc.|1000|20.5|12/16/2024\nNA|Na|1|.125|1/2/24\nFile Creation Time: 1||||",
    "semicolons": "sep=;\nsymbol;name;size;price;day\n"
    "TRUE;Café, Inc.;1.000;20,5;16.12.2024\nNA;Na;1;0,125;02.01.2024",
    "title and gaps": "Our list, as of today\n\n" + CLEAN.replace("\nNA", "\n,,,,\n\nNA"),
    "case and spaces": CLEAN.replace("symbol,name", " SYMBOL , Name\xa0").replace("NA,", "  NA ,"),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(CLEAN),
    "xlsx": workbook(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_rows(form):
    assert read(FORMS[form]) == EXPECTED


def test_each_fault_has_its_line_and_column():
    with pytest.raises(BadFile) as bad:
        read('Title\nTicker,size,day\nA,1.5,soon\n,1,2024-01-02\nB,1,2024-01-02,extra\n"C,1\nD,1')
    assert [fault.partition(": ")[0] for fault in bad.value.faults] == [
        *["Line 3, column “size”", "Line 3, column “day”", "Line 4, column “Ticker”"],
        *["Line 5", "Line 6, column “Ticker”"],
    ]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("symbol,day\nA,01/02/2024", "whether the day or the month is first"),
        ("symbol;price\nA;1,250", "decimal point, or for thousands"),
        ("symbol,day\nA,March 2024", "is not a date"),
        ("name\nA", "No heading for symbol"),
        ("", "No heading for symbol"),
        ("symbol,Symbol\nA,B", "two columns"),
        (b"\xd0\xcf\x11\xe0", "old .xls"),
        ("symbol,name\nA,Café\n".encode() + b"B,Caf\xe9", "Line 3: It is not UTF-8"),
        (b"\x1f\x8bjunk", "cannot be read"),
        (zipped("a", "b"), "must hold one"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_a_refusal_names_its_cause(data, cause):
    with pytest.raises(BadFile, match=cause):
        read(data)


def test_an_option_settles_the_order_of_dates():
    assert read("symbol,day\nA,01/02/2024", date_order="dmy")[0]["day"] == date(2024, 2, 1)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, zipped])
def test_limits_hold_for_compressed_files(pack, monkeypatch):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 2**20)
    monkeypatch.setattr(text, "MAX_UNPACKED_BYTES", 2**20)
    with pytest.raises(BadFile, match="over the limit of 1 MiB"):
        read(pack(b"a" * (2**20 + 1)))


@pytest.mark.parametrize("write", [writing.csv, writing.xlsx])
def test_text_like_a_formula_stays_text_and_reads_back(write):
    names = ["=1+1", "+x", "-x", "@x", "plain"]
    data = b"".join(write(["symbol", "name"], [("A", name) for name in names]))
    assert [row["name"] for row in read(data)] == names
    if write is writing.csv:
        assert b"A,'=1+1" in data
    else:
        assert {
            cell.data_type for cell in openpyxl.load_workbook(io.BytesIO(data)).active["B"]
        } == {"s"}


def test_a_time_zone_is_honoured_or_refused():
    def at(cell):
        table = Table(
            f"at\n2024-12-16 {cell}".encode(), [Column("at", required=True, kind="moment")]
        )
        table.check()
        return table.rows[0].values["at"]

    assert at("09:30 EST") == at("08:30 CT") == at("14:30Z") == at("15:30+01:00")
    with pytest.raises(BadFile, match="is not a date"):
        at("09:30 IST")

"""The table reader uses or names all that it is given, and guesses nothing."""

import io
from datetime import UTC, datetime

import openpyxl
import pytest

from chxoffice.tables import encoding
from chxoffice.tables.reading import Column, Table
from chxoffice.tables.text import BadFile
from matching.files import orders

COLUMNS = [
    Column("symbol", required=True),
    Column("name"),
    Column("round_lot", kind="whole", akin=r"\blot"),
    Column("price", kind="number"),
    Column("date", kind="day"),
]


def read(data):
    table = Table(data if isinstance(data, bytes) else data.encode(), COLUMNS)
    table.check()
    return [row.values for row in table.rows], table.account.notes()


def workbook(hidden=(), **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_every_column_and_row_is_used_or_named():
    header = "symbol,Sector,,Rate,Price (USD)"
    rows, notes = read(
        f"Our list\n\n{header}\nONE,Rail,x,3,$2\n{header}\n# checked\nTWO\n"
        '"These figures are not advice, and\nmay change."\n'
    )
    assert rows == [{"symbol": "ONE", "price": 2}, {"symbol": "TWO", "price": None}]
    assert notes == [
        "Columns not used: “Sector”, number 3 (no heading), “Rate”.",
        "Not read, above the headings: line 1 (Our list).",
        "Left out, 1 repeated header: line 5.",
        "Left out, 2 trailer lines: lines 6 (# checked),"
        " 8 (These figures are not advice, and may change.).",
    ]


def test_other_sheets_are_named_and_a_hidden_one_is_not_preferred():
    sheets = {name: [["symbol"], [name.upper()]] for name in ("Old", "Now", "Next")}
    assert read(workbook(hidden=["Old"], **sheets)) == (
        [{"symbol": "NOW"}],
        ["Only the sheet “Now” was read. Sheets not read: “Old”, “Next”."],
    )


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("symbol,round_lots\nA,10", "“round_lots” is unknown, and close to “round_lot”"),
        ("symbol,Shares per lot\nA,10", "close to “round_lot”"),
        ("symbol,prcie\nA,10", "close to “price”"),
        ("symbol,nmae\nA,x", "close to “name”"),
        ("symbol,Price (cents)\nA,10", "close to “price”"),
        ("symbl,name\nA,x", "“symbl” is unknown, and close to “symbol”"),
        ("symbol,name\nA,#N/A", "a spreadsheet's error"),
        ('symbol,note\nA,"six inch\nB,x\nC,y"\nD,z', "Line 2.*Is a quote left open"),
        ('symbol,name\nA,x\n"B,A name of some five words\nC,y', "Line 3.*Is a quote left open"),
        ("symbol,round_lot\nA,1 5", "not a positive number"),
        ("symbol,round_lot\nA,2.000", "ambiguous"),
        ("symbol,date\nA,Mon 03/04/2024", "ambiguous"),
        (workbook(S=[["symbol", "price"], ["A", "=1+1"]]), "Cell B2 has a formula with no result"),
        (workbook(S=[["symbol"], ["A", *[None] * 200, 1]]), "limit of 200 columns"),
        ('{"fields": ["symbol"], "data": 3}', "not a list of objects"),
        ('[{"symbol": "A", "symbol": "B"}]', "“symbol” twice"),
        ('[{"symbol": "A"}, {"symbol": "B", "price": "x"}]', "Record 2, column “price”"),
        ('{"symbol": "A"', "Line 1: It is not valid JSON"),
        ("<!DOCTYPE html><html>symbol</html>", "a web page"),
    ],
    ids=lambda value: value[-24:] if isinstance(value, str) else "xlsx",
)
def test_what_would_be_dropped_or_guessed_is_a_fault(data, cause):
    with pytest.raises(BadFile, match=cause):
        read(data)


@pytest.mark.parametrize(
    ("name", "code_page"),
    [
        ("Łódź Węgiel", "cp1250"),
        ("Dvořák a synové", "cp1250"),
        ("Северный завод", "cp1251"),
        ("Ελληνικά Πλοία", "cp1253"),
        ("Şişli Doğu", "cp1254"),
        ("東京電機株式会社", "cp932"),
        ("Société Générale", "mac_roman"),
        ("Börse München", "cp850"),
    ],
)
def test_another_code_page_is_asked_for_and_then_read(name, code_page):
    data = f"symbol,name\nA,{name}\n".encode(code_page)
    with pytest.raises(BadFile, match=r"Line 2: .*code page.*It may be .*--encoding"):
        read(data)
    assert read(encoding.recode(data, code_page))[0] == [{"symbol": "A", "name": name}]


@pytest.mark.parametrize(
    "name", ["Société Générale®", "SÃO JOÃO", "Møller\u2013Mærsk", "Škoda", "Núñèz Zoë"]
)
def test_windows_1252_is_read_and_said(name):
    rows, [note] = read(f"symbol,name\nA,{name}\n".encode("cp1252"))
    assert rows[0]["name"] == name and "read as Windows-1252" in note


def instant(header, cells):
    *_, order = orders.read(f"symbol,side,quantity,{header}\nA,buy,1,{cells}".encode(), "o.csv")
    return order.at


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        *(
            ("at", f"2025-07-15 {time}")
            for time in (
                *("9:30", "9:30 AM", "10:30:00 GMT-0400", "10:30 UTC-4", "20:00 GMT+5:30"),
                *("14:30Z", "10:30 et", "10:30 AM EST", "10:30AM (ET)", "7:30 PDT", "16:30 CEST"),
                *("10:30 Eastern Time", "15:30 Europe/London", "10:30:00 EDT-0400", "10:30 -04:00"),
            )
        ),
        ("at", "Tue Jul 15 2025 10:30:00 GMT-0400 (Eastern Daylight Time)"),
        ("at", "Tue Jul 15 10:30:00 EDT 2025"),
        ("at", "2025-07-15T10:30:00.000-04:00"),
        ("at", "20250715T143000Z"),
        ("at", "45853.395833"),
        ("at", "1752589800"),
        ("at", "1752589800000"),
        ("time", "7/15/2025 9:30"),
        ("date,time", "15.07.2025,14:30:00Z"),
        ("date,time", "2025-07-15 00:00:00,0.395833333333333"),
        ("date,time", "2025-07-16,00:30+10:00"),
        ("Date,Time (ET)", "45853,10:30"),
        ("date,time_utc", "20250715,14:30"),
        ("date,time,timezone", "2025-07-15,10:30,America/New_York"),
    ],
)
def test_a_time_keeps_its_zone_and_its_date(header, cells):
    assert instant(header, cells) == datetime(2025, 7, 15, 14, 30, tzinfo=UTC)


@pytest.mark.parametrize(
    ("header", "cells", "cause"),
    [
        ("time", "10:30 IST", "write IST as an offset"),
        ("time", "05:00.1", "not a date or time"),
        ("date,time", "2025-07-15,2025-07-16 10:30", "two dates"),
        ("at,time", "2025-07-15 09:00,10:30", "two times"),
        ("date,time,zone", "2025-07-15,10:30,Mars", "not a time zone"),
    ],
)
def test_a_time_in_doubt_is_a_fault(header, cells, cause):
    with pytest.raises(BadFile, match=cause):
        instant(header, cells)

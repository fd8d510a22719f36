"""What a file leaves in doubt is settled by the file, or is a fault."""

from datetime import UTC, date, datetime, time
from io import BytesIO

import pytest
from django.core.management import CommandError
from openpyxl import Workbook

from chxoffice.tables import encoding, times
from chxoffice.tables.reading import Table
from chxoffice.tables.text import BadFile
from matching.files import halts, lobster, markets, securities, sheet, ticks


def orders(headings, cells):
    data = f"symbol,side,quantity,{headings}\nOAK,buy,100,{cells}".encode()
    return sheet.Sheet(Table(data, sheet.COLUMNS)).read()


def test_a_date_is_no_midnight():
    book, data = Workbook(), BytesIO()
    book.active.append(["symbol", "date"])
    book.active.append(["OAK", date(2025, 6, 2)])
    book.save(data)
    assert Table(data.getvalue(), sheet.COLUMNS).rows[0].values["date"].clock is None
    assert halts._instant({"resume_date": times.Stamp(date(2025, 6, 2), time())}, "resume") is None


def test_a_resumption_has_the_day_and_zone_of_its_halt():
    row = {"halt_time": times.read("2025-06-02 15:00Z"), "resume_time": times.read("15:05")}
    assert halts._instant(row, "resume") == datetime(2025, 6, 2, 15, 5, tzinfo=UTC)


@pytest.mark.parametrize("cell", ["45000", "36000.5", "101524", "093000", "10.10.24"])
def test_digits_alone_are_no_time(cell):
    with pytest.raises(BadFile, match="write it with colons"):
        orders("time", cell)


def test_an_offset_is_no_span_and_keeps_its_sign():
    assert times.read("2024-03-04 10h00 GMT-5") == times.read("2024-03-04 10:00-05:00")
    with pytest.raises(ValueError, match="not a date or time"):
        times.read("2024-03-04 10:00-10:05")


def test_prices_in_whole_dollars():
    def read(first, title=""):
        data = f"{title}34200.1,1,11,100,{first},1\n34200.2,1,12,100,585,1".encode()
        return [command["price"] for _, command in lobster.commands(lobster.messages(data))]

    with pytest.raises(BadFile, match="585 is on another scale"):
        read(5853300)
    with pytest.raises(BadFile, match="penny stock"):
        read(586)
    assert read(586, "Penny stock\n") == ["0.0586", "0.0585"]


def test_a_null_word_is_no_market():
    assert [markets.known_or_new(name) for name in ("nan", "NULL", "SIX")] == [None, None, "SIX"]


def test_columns_that_change_an_order():
    for heading, cell, cause in ("status", "Cancelled", "would trade"), ("stop", "12", "Stop"):
        with pytest.raises(BadFile, match=cause):
            orders(heading, cell)
    assert orders("lmt", "12") == orders("price", "12")
    assert orders("UTC Time", "15:00") == orders("time", "15:00Z")
    assert orders("created_at", "2025-06-02 10:00") == orders("at", "2025-06-02 10:00")


def test_utf8_is_no_code_page():
    with pytest.raises(BadFile, match="is UTF-8"):
        encoding.recode("Nestlé".encode(), "cp1252")


@pytest.mark.parametrize(
    "column",
    [
        "mid=1",
        "tier=1",
        "fill=y",
        "data=x",
        "model_id=1",
        "days=2",
        "day=Monday",
        "event=earnings",
        "duration=5",
        "by=Jo",
    ],
)
def test_a_harmless_column_changes_nothing(column):
    assert orders(*column.split("=")) == orders("desk", "x")


def test_a_footer_is_no_row():
    data = b"Ticker,Name\nTOTAL,Total Inc\nCASH,Cash\nTotal,1 holdings\nSource,Example"
    reader = securities.SecuritiesImport
    table = Table(data, reader.columns, unwanted=lambda cells: reader.unwanted(None, cells))
    assert [row.values["symbol"] for row in table.rows] == ["TOTAL"]
    assert "Total" in " ".join(table.account.notes())


def test_a_cancel_by_id_alone():
    assert orders("id,action", "7,new\n,,,7,cancel") == orders("id,action", "7,new\nOAK,,,7,cancel")


def test_a_fix_time_is_utc():
    assert times.read("20240304-15:00:00.123") == times.read("2024-03-04 15:00:00.123Z")


def test_prices_with_both_decimal_marks():
    with pytest.raises(BadFile, match="ambiguous"):
        Table(b"symbol\tprice\nOAK\t10,5\nOAK\t10.125", sheet.COLUMNS).check()


def test_an_empty_price_beside_a_limit():
    with pytest.raises(BadFile, match="“limit” is not"):
        orders("price,limit", ",10.50")


def test_ticks_in_seconds_and_a_scientific_condition(tmp_path):
    (path := tmp_path / "t.csv").write_text("34200000,1820000,100,N,2.00E+02,0")
    assert ticks.read([path], "OAK", {"N"}, time())[0][1]["price"] == "182.0000"
    path.write_text("34200,1820000,100,N,1,0")
    with pytest.raises(BadFile, match="in seconds"):
        ticks.read([path], "OAK", {"N"}, time())


def test_icelandic_is_western():
    assert encoding.decode("Össur Þór".encode("cp1252")) == "Össur Þór"


def test_a_brokers_route_is_not_ours():
    assert orders("price,route", "12,SMART") == orders("price", "12")


def test_a_list_says_what_it_does_with_a_namesake_a_lookalike_and_a_resume_row(office, run):
    run("import_securities", "symbol,name,exchange\nOAK.B,Oak,NYSE\n")
    done = run("import_securities", "symbol,name,exchange\nOAKB,Oak,NYSE\nAAA,Abroad,SIX\n")
    assert "OAKB beside OAK.B" in done.notes and "1 namesake" in done.out
    listed = "Date,Time,Symbol,Action\n2026-12-21,09:40,AAA,Halt\n2026-12-21,09:45,AAA,Resume\n"
    with pytest.raises(CommandError, match=r"Line 3.*Each row is a halt"):
        run("import_halts", listed)

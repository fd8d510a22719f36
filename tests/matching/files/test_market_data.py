"""Lean's ticks and LOBSTER's messages."""

from datetime import time

import pytest
from django.core.management import CommandError

from chxoffice.tables.text import BadFile
from matching.files import ticks
from matching.files.client import Client
from tests.chxoffice.tables.test_accounting import workbook
from tests.matching.files.test_flow_and_reports import MESSAGES

SALE = {"type": "print", "price": "31.5000", "quantity": 3000, "primary": True, "symbol": "OAK"}


@pytest.fixture
def read(tmp_path):
    def files(*contents, start=time(), notes=None, names=("a.csv", "b.csv")):
        paths = [tmp_path / name for name in names[: len(contents)]]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return ticks.read(paths, "OAK", {"N"}, start, notes)

    return files


@pytest.mark.parametrize(
    "content",
    [
        "36000005.812,315000,3000,N,1,0",
        '"36,000,005","315,000","3,000",N,"20,000,020",0',
        "sep=;\n36.000.005;315.000;3.000;N;1;0;;",
        "36 000 005\t315 000\t3 000\tN\t1\tFALSE".encode("utf-16"),
        ",0,1,2,3,4,5\n0,36000005.0,315000.0,3000.0,N,1.0,0.0",
        "Oak\n\nTime,Price,Qty,Exchange,Cond,Suspicious\n3.6000005E+07,315000,3e+03,N,1,0",
        workbook(Ticks=[[None, 36000005, 315000, 3000, "N", 1, 0]]),
    ],
    ids=range(7),
)
def test_ticks_as_people_save_them(read, content):
    assert read(content) == [(36000005, SALE)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("36000000,31.00,100,N,1,0", "column “price”.*in dollars"),
        ("36000000,31,100,N,1,0", "highest price.*in dollars"),
        ("36000000,31.52,100,0,0,N,1,0", "column “bid”.*in dollars"),
        ("1,315000,1,N,1,0\n2,315000,1,N,1,0\n3,31,1,N,1,0", "Line 3.*another scale"),
        ("36000000,315000,316000,314000,315500,700", "bars"),
        ("20250602 00:00,315000,316000,314000,315500,700", "bars"),
        ("36000000," + ",".join(["315000"] * 10), "bars"),
        ("36000.25,315000,100,N,1,0", "in seconds"),
        ("3.6E+07,315000,100,N,1,0", "A spreadsheet has rounded it"),
        ("36000000,315000,-100,N,1,0", "out of range"),
        ("36000000,315000,100,N,1,1", "(?s)no quote or trade.*1 suspicious row"),
        ("time,size,price,exchange,cond,odd\n36000000,100,315000,N,1,0", "“size” is out of place"),
    ],
)
def test_ticks_that_make_no_sense(read, content, cause):
    with pytest.raises(BadFile, match=cause):
        read(content)


def test_what_is_no_sale_is_left_out_and_named(read):
    conditions = ("1", "20100000", "1000000", "4000000", "80")
    rows = "".join(f"{n}000,315000,3000,N,{bits},0\n" for n, bits in enumerate(conditions, 1))
    assert read(rows, start=time(0, 0, 2), notes=(notes := [])) == [(5000, SALE)]
    assert [note.rpartition(".csv: ")[2] for note in notes] == [
        "Left out, 1 average-price record: line 2.",
        "Left out, 1 official-close record: line 3.",
        "Left out, 1 official-open record: line 4.",
        "Left out, 1 tick before 00:00:02.",
    ]
    with pytest.raises(BadFile, match="Every tick is before the start"):
        read(rows, start=time(9))
    with pytest.raises(BadFile, match="the same ticks"):
        read(rows, rows)
    with pytest.raises(BadFile, match="one day at a time"):
        read(rows, rows[:-1], names=["20250602_trade.csv", "20250603_trade.csv"])


def test_both_of_nasdaqs_letters_are_its_own(office, tmp_path, monkeypatch):
    feed, sent = office.api("feed"), []
    monkeypatch.setattr(
        Client,
        "call",
        lambda _, __, route, body=None: sent.extend(body) if body else feed.get(route),
    )
    (path := tmp_path / "t.csv").write_text("".join(f"1,5000,100,{code},1,0\n" for code in "TQN"))
    assert "Played 3" in office.command("play", "NNN", path, "--url", "http://127.0.0.1")
    assert [(sale["price"], sale["primary"]) for sale in sent] == [
        *[("0.5000", True), ("0.5000", True), ("0.5000", False)]
    ]


def test_orders_sent_during_a_halt_wait_for_its_end(run):
    done = run(
        "replay",
        "36000,1,1,100,70000,-1\n36001,1,2,100,72000,-1\n36002,7,0,0,-1,-1\n36003,7,0,0,0,-1\n"
        "36004,1,3,500,71000,1\n36005,2,3,200,71000,1\n36006,3,1,100,70000,-1\n"
        "36007,1,4,100,73000,1\n36008,3,4,100,73000,1\n36009,2,2,40,72000,-1\n"
        "36010,7,0,0,1,-1\n36011,4,3,300,71000,1\n36012,6,0,900,71000,1",
    )
    assert [(e["event"], e.get("id", e.get("buy_id")), e["quantity"]) for e in done.events[2:]] == [
        *[("cancelled", "1", 100), ("accepted", "3", 300), ("replaced", "2", 60)],
        *[("accepted", "take-11", 300), ("trade", "3", 300)],
    ]
    assert "1 auction trade: line 13." in done.notes


def test_messages_as_people_save_them(run):
    plain = run("replay", MESSAGES)
    assert "1 hidden execution: line 5." in plain.notes
    for content, note in (
        (MESSAGES.replace("\n", ",null\n"), "the seventh"),
        ("Oak\nTime,Type,Order_ID,Size,Price,Direction\n" + MESSAGES, "lines 1 (Oak), 2 (Time)"),
        (MESSAGES.replace(",", ";").replace(".", ",").replace(";100000", ";100.000"), ""),
    ):
        again = run("replay", content)
        assert again.events == plain.events and note in again.notes


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("36000.5,1,1,100,250.00,1", "in dollars"),
        ("36000.5,1,1,100,25,1", "in dollars"),
        ("NaN,1,1,100,250000,1", "Line 1, column “seconds”"),
        ("36000500,1,1,100,250000,1", "no time of day"),
        ("36000.5,9,1,100,250000,1", "no type of LOBSTER message"),
        ("36000.5,1,1,100,250000,0", "Its side is 0"),
        ("36001,1,1,100,250000,1\n36000,1,2,100,250000,1", "Line 2: It is earlier"),
        ("36000.5,5,0,100,250000,1", "no order to run"),
        ("Time,Type,Order ID,Price,Size,Side\n36000,1,1,250000,100,1", "“Price” is out of place"),
    ],
)
def test_messages_that_make_no_sense(run, content, cause):
    with pytest.raises(CommandError, match=cause):
        run("replay", content)

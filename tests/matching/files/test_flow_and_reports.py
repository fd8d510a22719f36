import gzip
import io
import json
from datetime import time

import openpyxl
import pytest
from django.core.management import CommandError, call_command

from matching.files import ticks
from tests.matching.gateway.test_models import report
from tests.reviews.erroneous.test_rulings import list_option
from tests.reviews.helpers import ask_review, trade

MESSAGES = """34200.1,1,20,100,100000,1
34201.2,2,20,40,100000,1
34202.3,4,7,30,100100,-1
34203.4,4,20,10,100000,1
34203.5,5,0,10,100050,1
34204.6,3,7,5,100100,-1
"""
QUOTES = "1000,100000,200,0,0,N,1,0\n1000,0,0,100200,300,P,1,0\n"
QUOTES += "3000,990000,1,0,0,P,1,1\n4000,100100,100,0,0,N,1,0\n"
TRADES = "2000,100100,100,D,1,0\n5000,100200,50,N,1,0\n"


def replay(path, content, *options):
    path.write_bytes(content)
    call_command("replay", str(path), *options, stdout=(output := io.StringIO()))
    return output.getvalue()


def trades(output):
    events = map(json.loads, output.splitlines())
    return [(e["symbol"], e["quantity"], e["price"]) for e in events if e["event"] == "trade"]


def test_replay_takes_a_lobster_file(tmp_path):
    path = tmp_path / "EXA_2012-06-21_1_2_message_5.csv.gz"
    assert trades(replay(path, gzip.compress(MESSAGES.encode()))) == [
        ("EXA", 30, "10.01"),
        ("EXA", 10, "10.00"),
    ]
    summary = replay(path, MESSAGES.encode(), "--summary")
    assert "2 trades, 40 shares" in summary and "50       10.00  |" in summary
    with pytest.raises(CommandError, match="Line 2, column “size”"):
        replay(path, MESSAGES.replace(",40,", ",many,").encode())


def test_a_lobster_file_that_has_been_through_a_spreadsheet(tmp_path):
    path = tmp_path / "flow.csv"
    saved = MESSAGES.replace("\n", ",\n").replace(",100,", ",100.0,")
    assert replay(path, saved.encode()) == replay(path, MESSAGES.encode())
    for seconds in ("3.42001E+04", "#N/A"):
        with pytest.raises(CommandError, match="Line 1, column “seconds”"):
            replay(path, MESSAGES.replace("34200.1", seconds).encode())


def test_replay_takes_a_spreadsheet(tmp_path):
    sheet = "Orders\nTicker;Side;Qty;Price;Time\nexa/b;Sell;1.000;10,5;9:30\n"
    sheet += "EXA.B;B;200;10,50;9:31 AM\n"
    assert trades(replay(tmp_path / "o.csv", sheet.encode("utf-16"))) == [("EXA.B", 200, "10.50")]
    with pytest.raises(CommandError, match="Line 3, column “Side”"):
        replay(tmp_path / "o.csv", sheet.replace("Sell", "Hold").encode())


def test_ticks_become_quotes_and_prints(tmp_path):
    paths = [tmp_path / "q.csv", tmp_path / "t.csv"]
    for path, content in zip(paths, (QUOTES, TRADES), strict=True):
        path.write_text(content)
    timed = ticks.read(paths, "AAA", {"N"}, time(0, 0, 2))
    assert [(at, c.get("bid"), c.get("ask"), c.get("primary")) for at, c in timed] == [
        (2000, "10.0000", "10.0200", None),
        (2000, None, None, False),
        (4000, "10.0100", "10.0200", None),
        (5000, None, None, True),
    ]


def test_reports_show_trades_as_corrected(office):
    trade(office, "=a", "20.00", 300)
    for id, outcome in (
        ("b", {"outcome": "void"}),
        ("c", {"outcome": "modify", "price": "21.00", "confirmed": True}),
    ):
        ask_review(office, trade(office, id, "30.00")).do(
            "officer", "decision", reasons="x", **outcome
        )
    assert [
        (row["status"], row["price"], row["original_price"]) for row in report(office, "trades")
    ] == [
        *[
            ("executed", "20.00", "20.00"),
            ("void", "30.00", "30.00"),
            ("modified", "21.00", "30.00"),
        ]
    ]
    [own] = report(office, "statement", "alfa")
    assert (own["bought"], own["net_cash"]) == ("400", "-8100.00")
    [day] = report(office, "summary", "charlie")
    assert [day[name] for name in ("open", "high", "close", "volume", "vwap")] == [
        "20.00",
        "21.00",
        "21.00",
        "400",
        "20.25",
    ]
    assert report(office, "orders", "alfa")[0]["id"] == "'=a"
    assert report(office, "orders", "charlie") == report(office, "trades", "charlie") == []
    assert "Decided: The trade is void." in [row["action"] for row in report(office, "audit")]
    assert office.api("alfa").call("get", "reports/audit.csv").status_code == 403

    download = office.browser("bravo").get("/reports/?report=orders&as=xlsx&member=ALFA").getvalue()
    rows = list(openpyxl.load_workbook(io.BytesIO(download)).active.values)
    assert rows[1][1:7] == ("BRVO", "=a", "NNN", "sell", 300, 20)


def test_a_contract_is_for_a_hundred_shares_in_every_total(office):
    trade(office, price="4.13", symbol=list_option(office))
    [own], [day] = report(office, "statement", "alfa"), report(office, "summary", "alfa")
    assert (own["bought"], own["cost"], own["net_cash"]) == ("100", "41300.00", "-41300.00")
    assert (day["volume"], day["value"], day["vwap"]) == ("100", "41300.00", "4.13")

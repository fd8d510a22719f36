"""The lists that people bring: directories, the SEC's, an index's, a fund's, and halts."""

import json
from datetime import UTC, datetime

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError
from django.db import connection

from chxoffice.members.models import Member
from chxoffice.tables import headings
from chxoffice.tables.text import BadFile
from matching.files import importing, securities
from matching.files.models import Halt, Upload
from matching.securities.models import Security
from tests.chxoffice.tables.test_accounting import workbook

DIRECTORY = """\
ACT Symbol|Security Name|Exchange|CQS Symbol|ETF|Round Lot Size|Test Issue|NASDAQ Symbol
OAK|Oak Mills|F|OAK|N|100|N|OAK
FIR.W|Fir Warrants|L|FIR.WS|N|100|N|FIR+
ASH~|Ash Rights|N|ASH|N|100|N|ASH~
Z?Z|Test|??|Z|N|none|Y|Z
"""
HOLDINGS = """Example Total Market Fund
Fund Holdings as of,"Dec 18, 2026"
\xa0
Ticker,Name,Sector,Asset Class,Market Value,Weight (%),Price,Exchange,Currency
"OAKB","OAK CLASS B","Materials","Equity","1,200","60","12","New York Stock Exchange Inc.","USD"
"ELM","ELM INC","Energy","Equity","700.00","35.0","7.00","Cboe BZX formerly known as BATS","USD"
"GONE","GONE INC","Energy","Equity","0.01","0.0","0.01","NO MARKET (E.G. UNLISTED)","USD"
"USD","USD CASH","Cash and/or Derivatives","Cash","100.00","5.0","100.00","-","USD"
\xa0
"Holdings are subject to change, and are not advice.
All rights reserved."
Form 12-A
"""
NASDAQ_HALT = {
    "Halt Date": "12/03/2026",
    "Halt Time": "11:00:00",
    "Issue Symbol": "NNN",
    "Issue Name": "N",
    "Market": "NASDAQ",
    "Reason Codes": "LUDP",
    "Pause Threshold Price": "",
    "Resumption Date": "12/03/2026",
    "Resumption Quote Time": "11:00:00",
    "Resumption Trade Time": "11:05:00",
}


def added():
    new = Security.objects.exclude(pk__in=["AAA", "BBB", "NNN"])
    return dict(new.values_list("pk", "listing_market"))


def table(*rows):
    return "\n".join(",".join(cells) for cells in (rows[0], *(row.values() for row in rows)))


def test_a_directory_with_markets_that_are_new(office, run, alfa):
    notes = run("import_securities", DIRECTORY).notes
    assert added() == {"OAK": "TXSE", "FIR.W": "L", "ASH~": "NYSE"}
    assert notes.splitlines() == [
        "Columns not used: “CQS Symbol”, “ETF”, “NASDAQ Symbol”.",
        "Left out, 1 test issue: line 5 (Z?Z).",
        "The market L is unknown, and is kept as written: line 3.",
    ]
    assert [s["symbol"] for s in alfa.get("securities/?listing_market=L")["results"]] == ["FIR.W"]
    client, page = office.browser("operator"), "/admin/securities/security/FIR.W/"
    assert (
        client.get(f"{page}change/").status_code == client.get("/market/ASH~/").status_code == 200
    )
    assert '<option value="L" selected>' in client.get(f"{page}do/edit/").text
    with pytest.raises(CommandError, match="“Nasdq” is not a market, and is close to NASDAQ"):
        run("import_securities", "symbol,name,exchange\nELM,Elm,Nasdq")
    with pytest.raises(CommandError, match="“round_lots” is unknown"):
        run("import_securities", "symbol,name,exchange,round_lots\nELM,Elm,NYSE,10")


def test_the_secs_lists_and_an_indexs(office, run):
    rows = [[7, "Oak", "OAK-B", "NYSE"], [8, "Elm", "ELM", "CBOE"], [9, "Yew", "YEW", None]]
    listed = {"fields": ["cik", "name", "ticker", "exchange"], "data": rows}
    assert "1 unlisted ticker: record 3 (YEW)" in run("import_securities", json.dumps(listed)).notes
    tickers = json.dumps({"0": {"cik_str": 5, "ticker": "ASH-PC", "title": "Ash"}})
    with pytest.raises(CommandError, match="--listing-market"):
        run("import_securities", tickers)
    run("import_securities", tickers, "--listing-market", "amex")
    index = "Symbol,Security,GICS Sector,Date added,CIK\nFIR,Fir,Energy,2001-02-03,6\nOAK.B,Oak,,,7"
    assert run("import_securities", index, "--listing-market", "nasdaq").out.endswith(
        "1 unchanged."
    )
    assert run("import_securities", HOLDINGS).out == (
        "0 added, 2 changed, 0 unchanged;"
        " left out: 2 trailer lines, 1 unlisted holding, 1 non-stock holding."
    )
    assert added() == {"OAK.B": "NYSE", "ELM": "BZX", "ASH$C": "AMEX", "FIR": "NASDAQ"}


@pytest.mark.parametrize(
    "others",
    [
        "Last Sale,Net Change,% Change,Market Cap,Country,IPO Year,Volume,Sector,Industry",
        "Nasdaq Traded,Market Category,ETF,Financial Status,CQS Symbol,NASDAQ Symbol,NextShares",
        "GICS Sector,GICS Sub-Industry,Headquarters Location,Date added,CIK,Founded",
        "Market Value,Notional Value,Quantity,Location,FX Rate,Market Currency,Accrual Date",
        "Identifier,SEDOL,ISIN,CUSIP,Weight,Shares Held,Local Currency,Security Type",
    ],
)
def test_a_publishers_other_headings_are_no_slips(others):
    reader = securities.SecuritiesImport
    header = ["Symbol", "Name", *others.split(",")]
    assert list(headings.slips(header, reader.columns, reader.foreign)) == []


def test_nothing_at_all_is_a_fault_and_bad_rows_can_be_skipped(office, run):
    for command, content in (
        ("import_securities", "symbol,name,exchange\n"),
        ("import_securities", '{"fields": ["ticker", "name"], "data": []}'),
        ("import_members", "code,name"),
        ("import_halts", "Halt Date,Halt Time,Symbol\n2026-12-21,09:40,GONE"),
    ):
        with pytest.raises(CommandError, match="no row to import"):
            run(command, content)
    listed = "symbol,name,exchange,lot,dpm\nOAK,Oak,N\nE%M,Elm,N\nFIR,Fir,N,x\nYEW,Yew,N,,NONE"
    with pytest.raises(CommandError, match="--skip-bad-rows"):
        run("import_securities", listed)
    notes = run("import_securities", listed, "--skip-bad-rows").notes
    assert "3 bad rows: lines 3-5" in notes and "Line 5, column “dpm”" in notes
    assert added() == {"OAK": "NYSE"}


def test_a_list_of_members_names_their_kind(office, run):
    listed = "MPID|MP Type|Name\n{}|M|Węgiel\nALFA|M|Alfa Securities"
    assert "are floor members, the default (see --kind): line 2." in (
        run("import_members", listed.format("ONE")).notes
    )
    options = "--kind", "nasd", "--encoding", "cp1250"
    run("import_members", listed.format("TWO").encode("cp1250"), *options)
    found = Member.objects.filter(pk__in=["ALFA", "ONE", "TWO"]).values_list("kind", "name")
    assert list(found) == [("floor", "Alfa Securities"), ("floor", "Węgiel"), ("nasd", "Węgiel")]


def test_halts_as_each_publisher_has_them(office, run):
    item = "".join(
        f"<n:{k.replace(' ', '')}>{v}</n:{k.replace(' ', '')}>" for k, v in NASDAQ_HALT.items()
    )
    feed = f'<?xml version="1.0"?><rss xmlns:n="urn:n"><channel><item>{item}</item></channel></rss>'
    for content in (
        table(NASDAQ_HALT),
        feed.replace("Codes", "Code"),
        "Halt Date,Halt Time,Symbol,Resumption Date,Resumption Time\n"
        "2026-12-03,11:00,NNN,2026-12-03,11:05",
        "Halt Date,Halt Time,Symbol,Resume Date,Resume Time\n"
        "2026-12-03,10:00:00 CT,NNN,2026-12-03,16:05:00+00:00",
        "Symbol,Halt time (UTC),Resume time (UTC)\nNNN,2026-12-03 16:00,2026-12-03 16:05",
    ):
        Halt.objects.all().delete()
        run("import_halts", content)
        assert list(Halt.objects.values_list("starts", "ends", "state")) == [
            (*(datetime(2026, 12, 3, 16, minute, tzinfo=UTC) for minute in (0, 5)), "over")
        ]
    quoting = NASDAQ_HALT | {"Issue Symbol": "AAA", "Resumption Trade Time": ""}
    assert "still halted: line 2 (AAA)" in run("import_halts", table(quoting)).notes
    assert [s.status for s in Security.objects.all()] == ["halted", "open", "open"]
    with pytest.raises(CommandError, match="“Trading resumed” is unknown"):
        run(
            "import_halts", "Halt Date,Halt Time,Symbol,Trading resumed\n2026-12-03,11:00,BBB,11:05"
        )


def upload(client, content, **options):
    fields = {"kind": "securities", "file": SimpleUploadedFile("list", content), **options}
    return client.post("/admin/files/upload/do/upload/", fields, follow=True)


def test_the_preview_and_the_record_name_what_is_not_used(office, operator):
    rows = [["symbol", "name", "exchange", "Sector"], ["OAK", "Oak", "N"], ["E%M", "Elm", "N"]]
    client = office.browser("operator")
    preview = upload(client, workbook(First=rows, Second=rows), skip_bad_rows="on")
    stale = Upload.objects.get()
    confirm = preview.request["PATH_INFO"].replace("change/", "do/confirm/")
    for page in (preview.text, client.post(confirm, follow=True).text):
        assert all(each in page for each in ("not read: “Second”", "used: “Sector”", "Line 3, col"))
    with pytest.raises(BadFile, match="already been imported"):
        importing.carry_out(operator, stale)
    assert added() == {"OAK": "NYSE"}


def test_a_long_import_never_idles_in_a_transaction(office, run, monkeypatch):
    """Between two statements of its transaction it works on at most a chunk of rows."""
    reading, work = [], [0]
    plan, command = securities.SecuritiesImport.plan, Security.command

    def watched_plan(self, rows):
        reading.append(connection.in_atomic_block)
        plan(self, rows)

    def counted_command(security):
        work[-1] += connection.in_atomic_block
        return command(security)

    def statement(execute, *arguments):
        work.append(0)
        return execute(*arguments)

    monkeypatch.setattr(securities, "CHUNK", 10)
    monkeypatch.setattr(securities.SecuritiesImport, "plan", watched_plan)
    monkeypatch.setattr(Security, "command", counted_command)
    listed = "symbol,name,exchange\n" + "".join(f"S{number},One,NYSE\n" for number in range(35))
    client = office.browser("operator")
    with connection.execute_wrapper(statement):
        run("import_securities", listed)
        preview = upload(client, listed.replace("One", "Two").encode())
        client.post(preview.request["PATH_INFO"].replace("change/", "do/confirm/"))
    assert (reading, max(work), sum(work)) == ([False] * 3, 10, 70)
    assert Security.objects.filter(name="Two").count() == 35

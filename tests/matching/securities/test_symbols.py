import json

import pytest
from django.core.exceptions import ValidationError
from django.core.management import CommandError

from matching.journal.models import Partition
from matching.securities import services
from matching.securities.models import Security
from matching.securities.symbols import canonical

SPELLINGS = {
    "OAK.B": "OAK-B|OAK/B|oak b|oak.b",
    "OAK$A": "OAK-PA|OAK^A|OAKpA|OAK PRA|OAK PR A|OAK.PR.A|OAK.PRA|OAK/PA|OAKpA.CL|OAK-A*",
    "OAK$": "OAKp|OAK-|OAK^|OAK PR|OAK-P",
    "OAK.W": "OAK.WS|OAK WS|OAK/WS|OAK-WT|OAK+",
    "OAK.U": "OAK-UN|OAK U|OAK=",
    "OAK.R": "OAKr|OAK RT|OAK-RI",
    "OAK270115C52.5": "oak270115c52.5",
}


@pytest.mark.parametrize("symbol", SPELLINGS)
def test_each_publishers_spelling(symbol):
    assert {canonical(each) for each in [symbol, *SPELLINGS[symbol].split("|")]} == {symbol}


def store(office, operator, *symbols):
    """As the first release could."""
    for symbol in symbols:
        fields = {"name": symbol, "listing_market": "NASDAQ"}
        services.save(operator, services.new_security(symbol, Partition.ids(), **fields))
    office.open(*symbols)


def test_two_spellings_are_one_security(office, run, alfa):
    listed = "symbol,name,exchange\nOAK-B,Oak,NYSE\nOAK.B,Oak,NYSE\nELM$A,Elm,N\nFIR.WS,Fir,N"
    done = run("import_securities", listed)
    assert done.out.startswith("3 added") and "2 (OAK-B is OAK.B)" in done.notes
    halts = "Halt Date,Halt Time,Symbol\n" + "".join(
        f"2026-12-21,09:40,{symbol}\n" for symbol in ("OAK-B", "ELM-A", "ELM-PA", "FIR+")
    )
    assert run("import_halts", halts).out.endswith("0 unchanged; left out: 1 repeated row.")
    for spelling, symbol in {"OAK-B": "OAK.B", "ELM-A": "ELM$A", "FIR.WS": "FIR.W"}.items():
        found = alfa.get(f"securities/{spelling}/")
        assert (found["symbol"], len(found["halts"])) == (symbol, 1)


def test_a_spelling_that_could_be_either_is_not_guessed(office, run, alfa):
    run("import_securities", "ticker,name,exchange\nELM-A,Class,NYSE\nELM-PA,Preferred,NYSE")
    assert run("import_securities", "ticker,name\nELM-A,Class\nELM-PA,Preferred").out.endswith(
        "2 unchanged."
    )
    assert Security.objects.get(pk="ELM.A").name == "Class"
    with pytest.raises(CommandError, match=r"ELM-A may be ELM\$A or ELM.A"):
        run("import_halts", "Halt Date,Halt Time,Symbol\n2026-12-21,09:40,ELM-A")
    assert "No security has the symbol ELM-A" in alfa.order("1", symbol="ELM-A").text


def test_a_stored_spelling_stays_its_own(office, operator, run, alfa, bravo):
    twins = ("OAK-B", "OAK.B")
    store(office, operator, *twins, "FIR.WS")
    for symbol in twins:
        assert alfa.order(symbol, symbol=symbol.lower()).json()["symbol"] == symbol
    for symbol in twins:
        assert alfa.get(f"securities/{symbol}/book/")["symbol"] == symbol
        assert [s["symbol"] for s in alfa.get(f"securities/?symbols={symbol}")["results"]] == [
            symbol
        ]
        assert [o["id"] for o in alfa.get(f"orders/?symbol={symbol}")["results"]] == [symbol]
        assert f"<h1>{symbol} " in office.browser(None).get(f"/market/{symbol}/").text
    bravo.order("1", side="sell", symbol="OAK-B")
    assert [len(alfa.get(f"trades/?symbol={s}")["results"]) for s in twins] == [1, 0]
    alfa.order("again", symbol="OAK-B")
    alfa.post("controls/cancel-all/", {"symbol": "OAK-B"})
    assert [bool(office.book(symbol)[0]) for symbol in twins] == [False, True]

    assert alfa.order("w", symbol="FIR.W").json()["symbol"] == "FIR.WS"
    assert run("import_securities", "symbol,name\nFIR.W,Fir").out.startswith("0 added, 1 changed")
    assert run("import_securities", office.command("export_securities")).out.endswith(
        "6 unchanged."
    )
    with pytest.raises(ValidationError, match="already exists"):
        services.add_security(operator, symbol="FIR+", name="Fir", listing_market="NYSE")

    events = run("replay", office.command("export_journal", "2026-12-21"), file="day.jsonl").events
    assert [e["symbol"] for e in events if e["event"] == "accepted"] == [
        *("OAK-B", "OAK.B", "OAK-B", "OAK-B", "FIR.WS")
    ]
    office.verify()


def test_json_lines_take_any_spelling_and_a_whole_number_with_a_point(run):
    order = {"type": "order", "member": "A", "side": "buy", "quantity": 100.0, "price": "10"}
    lines = [
        {"type": "security", "symbol": "OAK.B", "listing_market": "NYSE", "round_lot": 10.0},
        {"type": "open", "symbol": "oak-b"},
        order | {"symbol": "OAK/B", "id": "1"},
        {"type": "cancel_all", "member": "A", "symbol": "OAK B"},
    ]
    events = run("replay", "\n".join(map(json.dumps, lines)), file="day.jsonl").events
    assert [(e["event"], e["symbol"], e["quantity"]) for e in events] == [
        *[("accepted", "OAK.B", 100), ("cancelled", "OAK.B", 100)]
    ]
    for quantity in (100.5, float("inf"), 1e300):
        with pytest.raises(CommandError, match="quantity: Expected a whole number"):
            run("replay", json.dumps(lines[2] | {"quantity": quantity}), file="day.jsonl")

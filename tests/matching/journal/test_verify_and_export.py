import json

import pytest
from django.core.management import CommandError
from django.db import connection

from chxoffice.core.models import Immutable
from matching.securities import services as securities
from matching.securities.models import Security
from matching.trading.models import Event, Trade
from matching.trading.verification import Verification
from tests.matching.engine.streams import stream


def trade_at_random(office, seed, symbol="AAA"):
    for command in stream(seed, 120, symbol, members=("ALFA", "BRVO")):
        if command["type"] != "its":
            account = {"ALFA": "alfa", "BRVO": "bravo"}.get(command.get("member"), "feed")
            office.api(account).post("batch/", [command])


def without_seq(events):
    return [{k: v for k, v in json.loads(event).items() if k != "seq"} for event in events]


def test_an_exported_day_replays_to_the_stored_events(office, operator, tmp_path):
    trade_at_random(office, 1)
    securities.halt(operator, Security.objects.get(pk="BBB"), reason="News")
    office.set_clock("2026-12-22 09:00")
    first = Event.objects.count()
    office.open("AAA", "BBB")
    assert office.api("alfa").order("halted", symbol="BBB").json()["reason"] == "halted"
    trade_at_random(office, 2)
    office.set_clock("2026-12-23 09:00")
    office.verify()

    file = tmp_path / "day.jsonl"
    file.write_text(office.command("export_journal", "2026-12-22"))
    rows = Event.objects.filter(pk__gt=first).exclude(member=None).order_by("pk")
    stored = [
        row.body for row in rows if not row.trade_id or row.member_id == row.fields()["buyer"]
    ]
    assert without_seq(office.command("replay", file).splitlines()) == without_seq(stored)
    assert any('"end_of_day"' in event for event in stored)


@pytest.mark.parametrize("day", ["2026-12-18", "yesterday", "9999-12-31"])
def test_export_says_when_there_is_no_such_day(office, day):
    with pytest.raises(CommandError, match=day):
        office.command("export_journal", day)


@pytest.mark.parametrize(
    ("sql", "message"),
    [
        ("UPDATE trading_trade SET price = 1", "Trade 1: price is stored as 0.000001"),
        ("DELETE FROM trading_trade", "Trade 1 is missing"),
        ("UPDATE trading_order SET open = 500 WHERE status = 'open'", "Order ALFA b: open"),
        ("UPDATE trading_execution SET member_id = 'CHRL'", "side of trade 1: member"),
        ("DELETE FROM trading_event WHERE id = 2", "Event 2 is missing"),
        ("UPDATE securities_marketstate SET bid_size = 7", "bid_size is stored as 7"),
        (
            "UPDATE journal_record SET body = replace(body, 'ty\":300', 'ty\":400')",
            "Command 9 .* altered",
        ),
        ("DELETE FROM journal_record WHERE seq = 4", "Command 4 of partition 0 is missing"),
        (
            "INSERT INTO trading_execution (trade_id, member_id, order_id, side)"
            " VALUES (9, 'ALFA', 1, 'buy')",
            "3 executions are stored; the journal gives 2",
        ),
    ],
)
def test_verify_names_what_was_tampered_with(office, alfa, bravo, sql, message):
    alfa.order("b", quantity=300)
    bravo.order("s", "sell")
    with connection.cursor() as cursor:
        cursor.execute(sql)
    with pytest.raises(CommandError, match=message):
        office.verify()


def test_a_trade_cannot_be_edited_or_deleted(alfa):
    alfa.post("crosses/", {"id": "x", "symbol": "AAA", "quantity": 100, "price": "1"})
    trade = Trade.objects.get()
    for change in (trade.save, trade.delete, Trade.objects.all().delete, Trade.objects.update):
        with pytest.raises(Immutable):
            change()


@pytest.mark.parametrize("partitions", [3])
def test_several_partitions_share_one_feed_and_one_set_of_ids(office, alfa):
    assert Security.objects.values("partition").distinct().count() > 1
    for symbol in ("AAA", "BBB", "NNN"):
        alfa.order(symbol, symbol=symbol)
    assert [alfa.order("AAA", symbol=s).status_code for s in ("BBB", "NNN")] == [409, 409]
    office.set_clock("2026-12-21 16:00")

    seen, link = [], "events/?limit=2"
    while (page := alfa.get(link))["results"]:
        seen += [(event["event"], event["id"]) for event in page["results"]]
        link = page["next"]
    assert sorted(seen) == [
        (e, s) for e in ("accepted", "cancelled") for s in ("AAA", "BBB", "NNN")
    ]
    office.verify()
    with pytest.raises(CommandError, match="--partition"):
        office.command("export_journal")


def test_the_ends_that_verify_prints_are_those_that_it_checked(office, alfa, monkeypatch):
    alfa.order("before")
    at_rest, faults = office.command("verify"), Verification.faults

    def while_trading(verification):
        yield from faults(verification)
        alfa.order("meanwhile")

    monkeypatch.setattr(Verification, "faults", while_trading)
    assert office.command("verify") == at_rest != office.command("verify")

"""A sheet of orders: each column is honoured."""

import pytest
from django.core.management import CommandError

from matching.engine import commands
from matching.files import orders, sheet


def story(done, *fields):
    return [(e["event"], *(e.get(name) for name in fields)) for e in done.events]


def test_an_order_ends_with_its_day(run):
    rows = (
        "Date,Time,Symbol,Side,Qty,Price\n6/2/25,10:00,OAK,buy,100,5\n6/3/25,9:30,OAK,sell,100,5\n"
    )
    rows += ",9:45,OAK,buy,100,5"
    assert story(run("replay", rows, "--date-order", "mdy"), "reason") == [
        *[("accepted", None), ("cancelled", "end_of_day")],
        *[("accepted", None), ("accepted", None), ("trade", None)],
    ]
    with pytest.raises(CommandError, match=r"Line 3.*goes back from 2025-06-02 to 2025-06-01"):
        run("replay", rows.replace("6/3", "6/1"), "--date-order", "mdy")
    late = run("replay", rows.replace("9:45", "9:15"), "--date-order", "mdy")
    assert "Earlier than a row above, so run at that row's time: line 4." in late.notes


def test_an_action_column(run):
    done = run(
        "replay",
        "Action,Symbol,Firm,Id,Side,Qty,Price,Desk\nNew,OAK,A,7,buy,300,5,x\n"
        "Amend,OAK,A,7,buy,200,5\nCancel,OAK,,7,buy,200,5\nSELL,OAK,B,8,,100,5",
    )
    assert story(done, "id", "quantity") == [
        *[("accepted", "7", 300), ("replaced", "7", 200)],
        *[("cancelled", "7", 200), ("accepted", "8", 100)],
    ]
    assert "Columns not used: “Desk”" in done.notes
    assert "“Price” is not used by “cancel”: line 4." in done.notes


@pytest.mark.parametrize("heading", ["type", "Order Type"])
def test_an_orders_type(heading):
    rows = f"symbol,side,quantity,price,{heading}\n" + "\n".join(
        f"OAK,BUY,100,{cells}" for cells in ("5,LIMIT", "5,IOC", ",Market", "5,Limit FOK", "5,Day")
    )
    assert [
        (order.tif, bool(order.price)) for order in orders.read(rows.encode(), "o.csv")[2:]
    ] == [*[("day", True), ("ioc", True), ("day", False), ("fok", True), ("day", True)]]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("type,price\nOAK,buy,100,limit,", "A limit order needs one"),
        ("type,price\nOAK,buy,100,market,5", "A market order has none"),
        ("order type\nOAK,buy,100,stop limit", "“stop_limit” is no command"),
        ("order type,tif\nOAK,buy,100,ioc,day", "contradicts"),
        ("action\nOAK,buy,100,sell", "contradicts"),
        ("action,id\nOAK,buy,100,new,1\nOAK,sell,100,amend,1", "only the quantity and the price"),
        ("Lmt Price\nOAK,buy,100,5", "close to “price”"),
        ("price\n,buy,100,5", "column “symbol”: Required"),
        ("price\nOAK.,buy,100,5", "is not a symbol"),
        ("price", "no row to run"),
    ],
)
def test_a_row_that_cannot_mean_one_thing_is_a_fault(run, rows, cause):
    with pytest.raises(CommandError, match=cause):
        run("replay", f"symbol,side,quantity,{rows}")


def test_a_specialists_fields(run):
    rows = """type,symbol,model,listing_market,specialist,auto_execution,bid,ask,ask_size,id,side,\
quantity,account_type,action,member,by
security,OAK,specialist,NYSE,POST,200
open,OAK
quote,OAK,,,,,7,7.10,900
order,OAK,,,,,,,,1,buy,200,A
order,OAK,,,,,,,,2,buy,300,A
specialist,OAK,,,,,,,,2,,,,execute,,POST
market_resume"""
    done = run("replay", rows)
    assert "No price, so taken for a market order: lines 5-6." in done.notes
    trades = [e for e in done.events if e["event"] == "trade"]
    assert [(t["seller"], t["quantity"], t["price"]) for t in trades] == [
        *[("POST", 200, "7.10"), ("POST", 300, "7.10")]
    ]


def test_a_sheet_has_a_column_for_each_field_that_a_person_may_send():
    journals_own = (commands.Correction, commands.Fault)
    fields = [sheet.FIELDS[tag] for tag, kind in commands.TYPES.items() if kind not in journals_own]
    assert set().union(*fields) - {column.name for column in sheet.COLUMNS} == {
        "since",
        "follows_gap",
        "value",
    }


def test_an_empty_file_of_commands_is_a_fault(run):
    with pytest.raises(CommandError, match="no command to run"):
        run("replay", "\n", file="day.jsonl")

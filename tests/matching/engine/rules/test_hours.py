"""Rule 3: the opening, halts and the close."""

import pytest

from tests.matching.engine.harness import Pit


def status(pit):
    pit.send("tick")
    return pit.exchange.markets["XYZ"].status


def test_only_the_primary_market_opens_a_security():
    pit = Pit(opened=False)
    pit.quote("10.00", "10.01")
    pit.prints("10.00", primary=False)
    assert pit.buy("a", 100, "9.00") == ["rejected a not_open"]
    pit.prints("10.00")
    assert pit.buy("b", 100, "9.00") == []


def test_a_halt_refuses_orders_and_replaces_but_keeps_places():
    pit = Pit()
    for id in "abc":
        pit.buy(id, 200, "10.00")
    pit.send("halt")
    pit.prints("10.00")
    assert pit.sell("s", 100, "10.00") == ["rejected s halted"]
    assert pit.replace("b", quantity=100) == ["rejected b halted"]
    assert pit.cancel("a") == ["cancelled a 200 requested"]
    pit.send("resume")
    assert pit.sell("t", 100, "10.00") == ["trade 100@10.00 b/t"]


@pytest.mark.parametrize(
    ("day", "last", "close"),
    [("2026-12-21", "15:29:59.999999", "15:30"), ("2026-12-24", "12:29:59", "12:30")],
)
def test_the_first_command_at_the_close_closes_the_book(day, last, close):
    pit = Pit(start=f"{day} {last}")
    assert pit.buy("b", 100, "10.00") == []
    pit.now = f"{day} {close}"
    assert pit.sell("s", 100, "10.00") == ["cancelled b 100 end_of_day", "rejected s closed"]
    assert pit.rules == ["XXA 2(e)", "XXA 3(c)"]


@pytest.mark.parametrize("day", ["2026-12-25", "2026-12-26"])
def test_holidays_and_weekends_are_closed(day):
    assert Pit(start=f"{day} 09:00").buy("b", 100, "10.00") == ["rejected b closed"]


def test_nothing_undoes_a_close():
    pit = Pit()
    pit.buy("b", 100, "10.00")
    assert pit.send("close") == ["cancelled b 100 end_of_day"]
    pit.prints("10.00")
    pit.send("open")
    assert status(pit) == "closed"


def test_a_new_day_keeps_the_last_sale_and_drops_the_quote():
    pit = Pit()
    pit.prints("10.00")
    pit.quote("11.00", "11.01")
    pit.buy("b", 100, "9.00")
    pit.now = "2026-12-22 08:00"
    assert pit.buy("c", 100, "9.00") == ["cancelled b 100 end_of_day", "rejected c not_open"]
    pit.send("open")
    assert pit.short("s", 100, "9.00") == ["repriced s 10.01"]


def test_a_regulatory_halt_lasts_overnight():
    pit = Pit()
    pit.send("halt")
    pit.now = "2026-12-22 09:00"
    pit.send("open")
    assert status(pit) == "halted"


@pytest.mark.parametrize(
    ("fall", "at", "last_halted", "open_again"),
    [
        (10, "12:59", "13:58:59", "13:59"),
        (19, "13:00", "13:29:59", "13:30"),
        (20, "11:59", "13:58:59", "13:59"),
        (20, "12:00", "12:59:59", "13:00"),
        (20, "13:00", "15:29:59", None),
        (30, "09:00", "15:29:59", None),
        (10, "13:30", None, "13:30"),
        (9, "09:00", None, "09:00"),
    ],
)
def test_the_circuit_breaker_table(fall, at, last_halted, open_again):
    pit = Pit(start=f"2026-12-21 {at}")
    pit.send("market_halt", fall=fall)
    if last_halted:
        pit.now = f"2026-12-21 {last_halted}"
        assert pit.buy("b", 100, "10.00") == ["rejected b halted"]
        assert pit.rules == ["IX 10A"]
    pit.now = f"2026-12-21 {open_again}" if open_again else "2026-12-22 09:00"
    pit.send("open")
    assert status(pit) == "open"


def test_the_two_kinds_of_halt_end_separately():
    pit = Pit()
    pit.send("halt")
    pit.send("market_halt", fall=30)
    pit.send("resume")
    assert status(pit) == "halted"
    pit.send("halt")
    pit.send("market_resume")
    assert status(pit) == "halted"
    pit.send("resume")
    assert status(pit) == "open"

"""The specialist never gets ahead of a customer, by any route."""

import pytest

from tests.matching.engine.models.test_specialist import post

OWN = {"member": "SPEC", "account_type": "P"}


def with_queued_seller(**settings):
    """A customer's market sale, too big for the guarantee, waits in the queue."""
    pit = post(**settings)
    pit.prints("10.05")
    assert pit.sell("s", 1500, account_type="A") == ["queued s"]
    return pit


@pytest.mark.parametrize("held", [False, True])
def test_by_its_quote(held):
    pit = with_queued_seller()
    if held:
        pit.act("specialist", "s", action="hold")
    pit.sell("own", 500, "10.08", **OWN)
    assert pit.buy("a", 500, "10.08", account_type="E") == ["trade 500@10.08 a/s"]
    assert "XX 37(b)(11)(C)" in pit.events[-1]["allocation"]
    assert pit.book() == "| 500@10.08"
    assert pit.buy("b", 1200, "10.08", account_type="E") == [
        "trade 1000@10.08 b/s",
        "trade 200@10.08 b/own",
    ]


def test_by_a_guarantee_oldest_first_and_only_those_who_accept_the_price():
    pit = post(auto_execution=300)
    pit.sell("professional", 400, account_type="P")
    pit.quote("10.15", "10.20")
    pit.sell("dear", 400, "10.15", account_type="A")
    pit.quote("10.00", "10.10")
    for id in ("first", "second"):
        pit.sell(id, 400, account_type="A")
    pit.replace("first", quantity=100)
    assert pit.buy("b", 300, account_type="A") == [
        "trade 100@10.10 b/first",
        "trade 200@10.10 b/second",
    ]
    assert pit.buy("c", 300, account_type="A") == [
        "trade 200@10.10 c/second",
        "trade 100@10.10 c/SPEC",
    ]


def test_by_limit_protection():
    pit = with_queued_seller(limit_auto_execution=True)
    pit.buy("b", 200, "9.99", account_type="A")
    assert pit.prints("9.98") == ["trade 200@9.99 b/s"]


def test_by_the_console():
    pit = with_queued_seller()
    pit.buy("b", 2000, account_type="P")
    assert pit.act("specialist", "b", action="execute") == [
        "trade 1500@10.10 b/s",
        "trade 500@10.10 b/SPEC",
    ]


def test_by_a_manual_trade():
    pit = with_queued_seller()
    pit.sell("book", 100, "10.06", account_type="P")
    pit.quote("10.00", "10.09")
    assert pit.buy("m", 1700, "10.08", account_type="A", route="manual") == [
        "trade 100@10.06 m/book",
        "trade 1500@10.08 m/s",
        "trade 100@10.08 m/SPEC",
    ]


def test_by_its_own_order():
    pit = with_queued_seller()
    pit.buy("bid", 1600, "10.02", account_type="P")
    assert pit.sell("own", 300, "10.02", member="SPEC", account_type="E") == [
        "trade 1500@10.02 bid/s",
        "trade 100@10.02 bid/own",
    ]


def test_it_may_not_execute_its_own_order_before_a_customers():
    pit = with_queued_seller()
    pit.sell("own", 100, **OWN)
    assert pit.act("specialist", "own", action="execute") == ["rejected own customer_first"]


def test_its_firms_customer_does_not_rank_with_its_quote():
    pit = post()
    pit.sell("own", 100, "10.08", **OWN)
    pit.sell("customer", 100, "10.08", member="SPEC", account_type="A")
    assert pit.buy("b", 100, account_type="A") == ["trade 100@10.08 b/customer"]


def test_a_queued_short_sale_takes_no_barred_price():
    pit = post()
    pit.prints("10.20")
    pit.short("s", 100, account_type="A")
    assert pit.buy("b", 100, account_type="A") == ["trade 100@10.10 b/SPEC"]


@pytest.mark.parametrize(("switch", "reason"), [("suspended",) * 2, ("blocked", "kill_switch")])
def test_a_stopped_specialist_trades_nothing(switch, reason):
    pit = post(supermax=True, limit_auto_execution=True)
    pit.send("member", member="SPEC", **{switch: True})
    pit.sell("s", 100, "10.10", account_type="A")
    assert pit.buy("k", 300, account_type="A", tif="fok") == ["cancelled k 300 fok"]
    assert pit.buy("b", 300, account_type="A") == ["trade 100@10.10 b/s", "queued b"]
    assert pit.act("specialist", "b", action="execute") == [f"rejected b {reason}"]
    assert pit.buy("m", 100, "10.05", account_type="A", route="manual") == [f"rejected m {reason}"]
    pit.buy("protected", 100, "10.01", account_type="A")
    assert pit.prints("10.00") == ["fill_due protected"]
    held = ["rejected b suspended"] if switch == "suspended" else ["held b"]
    assert pit.act("specialist", "b", action="hold") == held


@pytest.mark.parametrize("action", ["cancel", "hold", "route"])
def test_an_owed_fill_cannot_be_shaken_off(action):
    pit = post()
    pit.buy("b", 100, "10.00", account_type="A")
    pit.prints("9.90")
    assert pit.act("specialist", "b", action=action) == ["rejected b fill_owed"]
    assert pit.cancel("b") == ["cancelled b 100 requested"]


def test_a_manual_trade_needs_a_price_that_was_lately_shown():
    def manual(id, price, side="sell"):
        return pit.sell(id, 100, price, side=side, account_type="A", route="manual")

    pit = post()
    assert manual("never", "5.00") == ["rejected never trade_through"]
    pit.prints("10.05")
    assert manual("barred", "10.04", "sell_short") == ["rejected barred short_sale"]
    pit.now = "2026-12-21 09:10:00"
    pit.quote("9.80", "9.90")
    pit.now = "2026-12-21 09:11:00"
    assert manual("just", "10.04") == ["trade 100@10.04 SPEC/just"]
    pit.now = "2026-12-21 09:11:01"
    assert manual("stale", "10.04") == ["rejected stale trade_through"]


def test_a_manual_odd_lot_is_the_specialists_own_trade():
    answer = post(odd_lot_dealer="ODDS").buy("m", 37, "10.05", account_type="A", route="manual")
    assert answer == ["trade 37@10.05 m/SPEC"]


def test_an_odd_lot_fills_first_but_sets_no_price():
    pit = post(odd_lot_dealer="SPEC")
    pit.buy("one", 1, "10.09", account_type="P")
    assert pit.sell("s", 1000, account_type="A") == [
        "trade 1@10.09 one/s",
        "trade 999@10.00 SPEC/s",
    ]
    pit.buy("left", 150, "10.09", account_type="P")
    pit.sell("lot", 100, account_type="A")
    assert pit.sell("t", 1000, "10.05", account_type="P") == ["trade 50@10.09 left/t"]
    assert pit.book() == "| 950@10.05"


def test_an_odd_lot_does_not_lead_a_short_sale_to_a_downtick():
    pit = post(odd_lot_dealer="SPEC")
    pit.prints("9.95")
    pit.buy("one", 1, "10.09", account_type="P")
    assert pit.short("s", 100, account_type="A") == ["trade 1@10.09 one/s", "queued s"]


@pytest.mark.parametrize("halted", [False, True])
def test_the_opening_books_what_is_neither_held_nor_marketable(halted):
    pit = post(opened=False)
    for id, price in (("first", "10.02"), ("held", "10.03"), ("marketable", "10.10")):
        pit.buy(id, 100, price, account_type="A")
    pit.sell("crosses", 100, "10.01", account_type="A")
    pit.act("specialist", "held", action="hold")
    if halted:
        pit.send("halt")
        assert pit.send("open") == []
    assert pit.send("resume" if halted else "open") == ["released first"]
    assert pit.book() == "100@10.02 |"


def test_supermax_takes_its_smallest_order_whatever_the_automatic_size():
    pit = post(supermax=True, auto_execution=0)
    assert pit.buy("a", 100, account_type="A") == ["trade 100@10.09 a/SPEC"]
    assert pit.buy("b", 101, account_type="A") == ["queued b"]

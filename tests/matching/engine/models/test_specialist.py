import pytest

from tests.matching.engine.harness import Pit

SETTINGS = {
    "model": "specialist",
    "specialist": "SPEC",
    "auto_execution": 1000,
    "auto_acceptance": 2000,
}
SCHEDULE = [{"up_to": 200, "amount": "0.03"}, {"up_to": 500, "amount": "0.02"}]


def post(**settings):
    pit = Pit(**SETTINGS | settings)
    pit.quote("10.00", "10.10", size=300)
    return pit


@pytest.mark.parametrize("account", "AIJKUYZPDC")
def test_account_types(account):
    expected = "queued b" if account in "PDC" else "trade 100@10.10 b/SPEC"
    assert post().buy("b", 100, account_type=account) == [expected]


def test_an_account_type_is_required_and_crosses_are_not_taken():
    pit = post()
    assert pit.buy("a", 100, account_type="Q", tif="gtc") == ["rejected a account_type_required"]
    assert pit.cross("x", 100, "10.05") == ["rejected x not_supported"]


def test_what_is_queued_and_what_rests():
    pit = post()
    assert pit.buy("big", 1001, account_type="A") == ["queued big"]
    assert pit.buy("low", 150, "10.05", account_type="A") == []
    assert pit.buy("now", 1001, account_type="A", tif="ioc") == ["cancelled now 1001 ioc"]
    pit.quote("10.20", "10.10")
    assert pit.buy("crossed", 100, account_type="A") == ["queued crossed"]
    assert pit.book() == "150@10.05 |"
    assert len(pit.send("close")) == 3


def test_the_specialists_own_quote_ranks_last():
    pit = post()
    pit.sell("own", 100, "10.08", member="SPEC", account_type="P")
    pit.sell("public", 100, "10.08", account_type="P")
    assert [event.split("/")[1] for event in pit.buy("b", 300, account_type="A")] == [
        "public",
        "own",
        "SPEC",
    ]


@pytest.mark.parametrize(
    ("quantity", "terms", "ask", "price"),
    [
        (100, {}, "10.02", "10.02"),
        (100, {}, "10.10", "10.07"),
        (100, {}, "10.03", "10.00"),
        (500, {}, "10.10", "10.08"),
        (501, {}, "10.10", "10.10"),
        (99, {}, "10.10", "10.10"),
        (100, {"account_type": "Z"}, "10.10", "10.10"),
        (199, {"account_type": "P", "oles": True}, "10.10", "10.07"),
        (200, {"account_type": "P", "oles": True}, "10.10", None),
        (100, {"route": "ticket", "post_price": "10.05"}, "10.10", "10.05"),
    ],
)
def test_supermax(quantity, terms, ask, price):
    pit = post(supermax=True, improvement=SCHEDULE, odd_lot_dealer="SPEC")
    pit.quote("10.00", ask)
    expected = f"trade {quantity}@{price} b/SPEC" if price else "queued b"
    assert pit.buy("b", quantity, **{"account_type": "A"} | terms) == [expected]


def test_supermax_has_hours_and_a_range():
    pit = post(supermax=True)
    pit.prints("10.05")
    assert pit.buy("a", 100, account_type="A") == ["queued a"]
    pit.prints("10.09")
    assert pit.buy("b", 100, account_type="A") == ["trade 100@10.09 b/SPEC"]
    pit.now = "2026-12-21 15:00"
    assert pit.buy("c", 100, account_type="A") == ["trade 100@10.10 c/SPEC"]


def test_an_order_before_the_opening_is_queued_and_never_improved():
    pit = post(opened=False, supermax=True)
    assert pit.buy("b", 100, account_type="A") == ["queued b"]
    assert pit.buy("limit", 100, "10.02", account_type="A") == ["queued limit"]
    assert pit.act("specialist", "b", action="execute") == ["rejected b not_open"]
    pit.send("open")
    assert pit.act("specialist", "b", action="execute") == ["trade 100@10.10 b/SPEC"]
    assert pit.book() == "100@10.02 |"


def test_odd_lots_go_to_their_dealer():
    pit = post(odd_lot_dealer="ODDS")
    assert pit.buy("b", 37, account_type="I") == ["queued b"]
    assert pit.act("specialist", "b", action="execute", by="SPEC") == ["rejected b unknown_order"]
    assert pit.act("specialist", "b", action="execute", by="ODDS") == ["trade 37@10.10 b/ODDS"]


def test_a_manual_execution_stays_inside_the_nbbo_and_behind_the_book():
    pit = post()
    pit.sell("s", 100, "10.06", account_type="A")
    pit.buy("b", 500, account_type="P")
    execute = {"type": "specialist", "id": "b", "action": "execute"}
    assert pit.act(**execute, price="10.07") == ["rejected b trade_through"]
    assert pit.act(**execute, quantity=600) == ["rejected b bad_quantity"]
    assert pit.act(**execute, quantity=300) == ["trade 100@10.06 b/s", "trade 200@10.06 b/SPEC"]
    assert pit.cancel("b") == ["cancelled b 200 requested"]


@pytest.mark.parametrize(
    ("at", "result"),
    [("09:01:00", "cancelled b 2001 requested"), ("09:01:01", "rejected b too_late")],
)
def test_an_oversized_order_stands_after_its_window(at, result):
    pit = post()
    pit.buy("b", 2001, account_type="A")
    pit.now = f"2026-12-21 {at}"
    assert pit.act("specialist", "b", action="cancel") == [result]


def test_only_exposed_shares_are_routed():
    pit = post()
    pit.buy("b", 500, account_type="P")
    pit.act("specialist", "b", action="expose", quantity=200)
    assert pit.act("specialist", "b", action="route") == ["rejected b not_exposed"]
    assert pit.act("specialist", "b", action="route", quantity=200) == ["routed b"]
    pit.buy("small", 100, account_type="P")
    pit.buy("away", 500, "9.99", account_type="P")
    assert [pit.act("specialist", id, action="route") for id in ("small", "away")] == [
        ["routed small"],
        ["routed away"],
    ]


def test_prints_at_the_limit_must_cover_what_was_ahead():
    pit = post(limit_auto_execution=True)
    pit.buy("b", 200, "10.00", account_type="A")
    assert pit.prints("10.00", quantity=400) == pit.prints("9.00", primary=False) == []
    assert pit.prints("10.00") == ["trade 200@10.00 b/SPEC"]


def test_a_fill_is_due_once_and_is_given_at_the_limit():
    pit = post()
    pit.sell("s", 200, "10.08", account_type="A")
    assert pit.prints("10.09", "10.20") == ["fill_due s"]
    pit.quote("10.15", "10.25")
    assert pit.act("specialist", "s", action="execute") == ["trade 200@10.08 SPEC/s"]


def test_chxpress():
    pit, express = post(), {"account_type": "E"}
    pit.prints("10.05")
    assert pit.buy("a", 150, "10.05", **express) == ["rejected a not_round_lot"]
    assert pit.buy("b", 100, **express) == ["rejected b limit_required"]
    assert pit.buy("c", 100, "10.05", tif="ioc", **express) == ["rejected c not_supported"]
    pit.sell("own", 100, "10.08", member="SPEC", account_type="P")
    assert pit.buy("d", 200, "10.08", **express) == ["trade 100@10.08 d/own"]
    for action in ("hold", "route", "cancel"):
        assert pit.act("specialist", "d", action=action) == ["rejected d chxpress_protected"]
    # The interest that the broker had agreed to take is gone, and the trade is honoured.
    assert pit.buy("m", 100, "10.08", account_type="A", route="manual") == [
        "trade 100@10.08 m/SPEC"
    ]


def test_a_short_sale_never_executes_at_a_barred_price():
    pit = post()
    pit.prints("10.06")
    assert pit.short("q", 100, account_type="A") == ["queued q"]
    assert pit.act("specialist", "q", action="execute") == ["rejected q short_sale"]
    pit.buy("b", 100, "10.02", account_type="P")
    assert pit.short("e", 100, "10.02", account_type="E") == ["cancelled e 100 short_sale"]
    pit.short("resting", 100, "10.05", account_type="P")
    assert pit.buy("c", 100, "10.05", account_type="E") == ["queued resting"]


@pytest.mark.parametrize(("shares", "second"), [(100, []), (200, ["trade 100@10.05 b/short"])])
def test_a_resting_short_is_tested_when_a_purchase_reaches_it(shares, second):
    pit = post()
    pit.prints("10.08")
    pit.sell("long", 100, "10.03", account_type="E")
    pit.short("short", 100, "10.05", account_type="E")
    assert pit.buy("b", shares, "10.05", account_type="E") == ["trade 100@10.03 b/long", *second]


def test_an_owed_fill_does_not_go_ahead_of_a_better_bid():
    pit = post()
    pit.prints("10.09")
    pit.short("s", 100, "10.05", account_type="A")
    assert pit.prints("10.06") == ["fill_due s"]
    assert pit.buy("b", 100, "10.08", account_type="E") == ["queued s"]
    pit.prints("10.04")
    assert pit.act("specialist", "s", action="execute") == ["rejected s trade_through"]
    assert pit.act("specialist", "s", action="execute", price="10.08") == ["trade 100@10.08 b/s"]


@pytest.mark.parametrize(
    ("route", "price", "reason"),
    [("ticket", "10.033", "bad_increment"), ("max", "10.03", "not_supported")],
)
def test_a_price_from_the_post_is_checked(route, price, reason):
    answer = post(supermax=True).buy("b", 200, account_type="A", route=route, post_price=price)
    assert answer == [f"rejected b {reason}"]


def test_the_primary_markets_trade_outlives_a_change_of_model():
    pit = Pit()
    pit.prints("10.00")
    pit.configure(**SETTINGS)
    assert pit.buy("b", 100, "10.00", account_type="E") == []


def test_an_order_that_is_no_longer_oversized_may_be_cancelled():
    pit = post()
    pit.buy("b", 5000, "10.01", account_type="A")
    pit.now = "2026-12-21 09:05"
    pit.replace("b", quantity=100, price="10.02")
    assert pit.act("specialist", "b", action="cancel") == ["cancelled b 100 requested"]

"""Rules 1, 2 and 4: eligibility, matching, protection and replace."""

import pytest

from tests.matching.engine.harness import Pit


def test_price_then_time_at_the_resting_price():
    pit = Pit()
    pit.sell("late-but-best", 100, "10.02")
    pit.sell("first", 100, "10.03")
    pit.sell("agency", 300, "10.03", capacity="agency")
    pit.sell("beyond", 100, "10.05")
    assert pit.buy("b", 600, "10.04") == [
        "trade 100@10.02 b/late-but-best",
        "trade 100@10.03 b/first",
        "trade 300@10.03 b/agency",
    ]
    assert pit.rules == ["XXA 2(a)", *["XXA 4(c)(1)"] * 3]
    assert pit.book() == "100@10.04 | 100@10.05"


def test_a_member_may_trade_with_itself():
    pit = Pit()
    pit.sell("s", 100, "10.00", member="ALFA")
    assert pit.buy("b", 100, "10.00") == ["trade 100@10.00 b/s"]


@pytest.mark.parametrize(
    ("terms", "reason"),
    [
        ({"quantity": 250}, "not_round_lot"),
        ({"price": None}, "limit_required"),
        ({"price": "1.001"}, "bad_increment"),
        ({"price": "0.99995"}, "bad_increment"),
        ({"tif": "gtc"}, "not_supported"),
        ({"display": 0}, "not_supported"),
        ({"account_type": "A"}, "not_supported"),
        ({"oles": True}, "not_supported"),
        ({"preferred": "BRVO"}, "not_supported"),
        ({"tif": "gtc", "quantity": 1, "price": None}, "not_supported"),
        ({"quantity": 1, "price": None}, "not_round_lot"),
    ],
)
def test_an_ineligible_order_is_rejected_for_its_first_fault(terms, reason):
    pit = Pit()
    assert pit.buy("b", **{"quantity": 100, "price": "10.00"} | terms) == [f"rejected b {reason}"]
    assert pit.book() == "|"


def test_lots_and_increments_are_settings():
    pit = Pit(round_lot=40)
    assert pit.buy("a", 120, "0.9999") == []
    assert pit.buy("b", 100, "1.00") == ["rejected b not_round_lot"]
    pit.send("rules", set={"price_increment": "0.05"})
    assert pit.buy("c", 40, "1.01") == ["rejected c bad_increment"]


def test_an_id_is_used_once_a_day_by_each_member_even_if_rejected():
    pit = Pit()
    pit.buy("x", 1, "10.00")
    assert pit.buy("x", 100, "10.00") == ["rejected x duplicate_id"]
    assert pit.buy("x", 100, "10.00", member="BRVO") == []
    pit.now = "2026-12-22 09:00"
    pit.send("open")
    assert pit.buy("x", 100, "10.00") == []


def test_an_unknown_symbol_is_rejected():
    assert Pit().buy("b", 100, "10.00", symbol="NOPE") == ["rejected b unknown_symbol"]


def test_a_security_with_a_specialist_is_out_of_the_book():
    pit = Pit()
    pit.buy("a", 100, "10.00")
    assert pit.configure(specialist="SPEC") == ["cancelled a 100 not_eligible"]
    assert pit.buy("b", 100, "10.00") == ["rejected b not_eligible"]
    pit.configure()
    assert pit.buy("c", 100, "10.00") == []
    assert pit.act("specialist", "c", action="hold") == ["rejected c not_supported"]


def test_ioc_and_fok():
    pit = Pit()
    pit.sell("s1", 100, "10.00")
    pit.sell("s2", 200, "10.01")
    assert pit.buy("k", 400, "10.01", tif="fok") == ["cancelled k 400 fok"]
    assert pit.buy("f", 200, "10.01", tif="fok") == ["trade 100@10.00 f/s1", "trade 100@10.01 f/s2"]
    assert pit.buy("i", 300, "10.01", tif="ioc") == ["trade 100@10.01 i/s2", "cancelled i 200 ioc"]
    assert pit.book() == "|"


def test_a_fok_does_not_count_shares_outside_the_away_quote():
    pit = Pit()
    pit.sell("s1", 100, "10.00")
    pit.sell("s2", 100, "10.01")
    pit.quote("9.90", "10.00")
    assert pit.buy("k", 200, "10.01", tif="fok") == ["cancelled k 200 fok"]


def test_matching_skips_no_order_that_the_away_quote_has_moved_through():
    pit = Pit()
    pit.sell("stale", 100, "10.00")
    pit.sell("good", 100, "10.06")
    assert pit.quote("10.05", "10.10") == []
    assert pit.buy("b", 100, "10.06") == ["cancelled b 100 trade_through"]
    assert pit.book() == "| 100@10.00 100@10.06"


def test_the_rest_of_an_order_may_not_lock_the_away_quote():
    pit = Pit()
    pit.quote("10.00", None)
    pit.buy("b", 100, "10.01")
    assert pit.sell("s", 300, "10.00") == ["trade 100@10.01 b/s", "cancelled s 200 locks_market"]
    assert pit.buy("high", 100, "99.00") == []


def test_nasdaq_securities_are_protected_only_by_the_switch():
    pit = Pit(listing_market="NASDAQ")
    pit.quote("10.00", "10.02")
    assert pit.buy("a", 100, "10.02") == []
    pit.send("rules", set={"protect_unlisted": True})
    assert pit.buy("b", 100, "10.02") == ["cancelled b 100 locks_market"]


@pytest.mark.parametrize(
    ("change", "first"),
    [
        ({"quantity": 100}, "a"),
        ({"quantity": 200, "price": "10.00"}, "a"),
        ({"quantity": 300}, "b"),
        ({"price": "9.99"}, "b"),
    ],
)
def test_only_a_cut_keeps_its_place(change, first):
    pit = Pit()
    pit.buy("a", 200, "10.00")
    pit.buy("b", 100, "10.00")
    assert pit.replace("a", **change) == ["replaced a"]
    assert pit.sell("s", 100, "9.00") == [f"trade 100@10.00 {first}/s"]


def test_a_replace_counts_filled_shares():
    pit = Pit()
    pit.buy("b", 500, "10.00")
    pit.sell("s", 200, "10.00")
    pit.sell("far", 500, "10.10")
    assert pit.replace("b", quantity=250) == ["rejected b not_round_lot"]
    assert pit.replace("b", quantity=400) == ["replaced b"]
    assert pit.book() == "200@10.00 | 500@10.10"
    assert pit.replace("b", price="10.10") == ["replaced b", "trade 200@10.10 b/far"]
    assert pit.replace("far", quantity=200) == ["cancelled far 300 requested"]


def test_only_ones_own_open_order_can_be_changed():
    pit = Pit()
    pit.buy("b", 100, "10.00")
    assert pit.cancel("b", member="BRVO") == ["rejected b unknown_order"]
    assert pit.cancel("b") == ["cancelled b 100 requested"]
    assert pit.cancel("b") == pit.replace("b", quantity=200) == ["rejected b unknown_order"]

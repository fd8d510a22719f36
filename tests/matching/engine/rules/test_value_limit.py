"""A member's value limit counts what an order could really trade for."""

import pytest

from tests.matching.engine.harness import Pit
from tests.matching.engine.models.test_specialist import post


def limit(pit, dollars, member="BRVO"):
    pit.send("member", member=member, max_value=dollars)
    return pit


@pytest.mark.parametrize(("dollars", "trades"), [(114_299, False), (114_300, True)])
@pytest.mark.parametrize("display", [None, 0])
def test_a_sale_is_valued_at_the_bid_hidden_or_not(dollars, trades, display):
    pit = limit(Pit(model="matching_system"), dollars)
    pit.buy("b", 1000, "114.30", display=display)
    expected = "trade 1000@114.30 b/s" if trades else "rejected s value_limit"
    assert pit.sell("s", 1000, "1.14") == [expected]
    assert trades or "$114,300.00" in pit.events[0]["detail"]


def test_and_at_the_away_bid_and_on_a_replace():
    pit = limit(Pit(listing_market="NASDAQ"), 5000)
    assert pit.sell("s", 1000, "4.00") == []
    pit.quote("114.30", "114.40")
    assert pit.replace("s", price="1.14") == ["rejected s value_limit"]
    assert pit.replace("s", quantity=900) == ["replaced s"]


def test_an_order_with_nothing_to_value_it_by_is_rejected():
    pit = limit(Pit(opened=False, model="specialist", specialist="SPEC"), 5000)
    assert pit.sell("s", 1000, account_type="A") == ["rejected s value_limit"]


def test_before_the_opening_the_last_sale_counts():
    pit = limit(Pit(opened=False, model="specialist", specialist="SPEC"), 5000)
    pit.send("last_sale", price="50.00")
    assert pit.sell("a", 101, "1.00", account_type="A") == ["rejected a value_limit"]
    assert pit.sell("b", 100, account_type="A") == ["queued b"]


def test_a_contract_is_for_a_hundred_shares():
    pit = limit(Pit(model="dpm"), 41_299)
    assert pit.sell("a", 100, "4.13") == ["rejected a value_limit"]
    assert pit.sell("b", 99, "4.13") == []


def test_a_short_sale_repriced_over_the_limit_is_cancelled():
    pit = limit(Pit(), 5000)
    pit.prints("50.00")
    assert pit.short("a", 100, "0.01") == ["rejected a value_limit"]
    pit.prints("49.00")
    assert pit.short("b", 100, "0.01") == ["repriced b 49.01"]
    assert pit.prints("50.50") == ["repriced b 50.50", "cancelled b 100 value_limit"]


@pytest.mark.parametrize("route", ["console", "another's guarantee"])
def test_a_queued_order_is_valued_again_when_it_would_trade(route):
    pit = limit(post(), 16_000)
    assert pit.sell("s", 1500, account_type="A") == ["queued s"]
    pit.quote("11.00", "11.10")
    if route == "console":
        assert pit.act("specialist", "s", action="execute") == ["cancelled s 1500 value_limit"]
    else:
        assert pit.buy("b", 100, account_type="A") == [
            "cancelled s 1500 value_limit",
            "trade 100@11.10 b/SPEC",
        ]


def test_crosses_are_valued_where_they_would_trade():
    pit = limit(Pit(model="matching_system"), 1005, "ALFA")
    assert pit.cross("unquoted", 100, kind="midpoint") == ["rejected unquoted value_limit"]
    pit.quote("10.00", "10.10")
    assert pit.cross("mid", 100, kind="midpoint") == ["trade 100@10.05 mid/mid"]
    pit.buy("b", 100, "10.08", member="BRVO")
    assert pit.cross("y", 100, "10.01", kind="yield", **{"yield": "buy"}) == [
        "rejected y value_limit"
    ]


def test_a_market_order_is_valued_at_an_odd_lot_if_nothing_else_is_offered():
    pit = limit(Pit(model="specialist", specialist="SPEC", odd_lot_dealer="SPEC"), 5000, "ALFA")
    pit.sell("s", 50, "20.05", account_type="P")
    assert pit.buy("b", 100, None, account_type="A") == ["queued b"]


def test_an_order_that_has_grown_past_the_limit_is_not_routed():
    pit = limit(post(auto_execution=0), 5000, "ALFA")
    pit.buy("b", 100, None, account_type="A")
    pit.quote("500.00", "500.10")
    routed = pit.send("specialist", member="ALFA", id="b", action="route")
    assert routed == ["cancelled b 100 value_limit"]

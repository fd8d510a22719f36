"""Market and post-only orders."""

import pytest

from tests.matching.engine.harness import Pit


@pytest.fixture(params=["ebook", "matching_system"])
def pit(request):
    pit = Pit(model=request.param, listing_market="NASDAQ")
    pit.set(market_orders=True, post_only_orders=True)
    return pit


def test_the_collar_is_from_the_national_best_price_on_arrival(pit):
    pit.quote("20.00", "20.50")
    for id, price in {"a": "19.50", "b": "19.00", "c": "18.99"}.items():
        pit.buy(id, 100, price)
    assert pit.sell("k", 300, tif="fok") == ["cancelled k 300 fok"]
    assert pit.sell("s", 300) == [
        *["trade 100@19.50 a/s", "trade 100@19.00 b/s", "cancelled s 100 market_remainder"]
    ]


def test_a_market_order_in_an_empty_book(pit):
    assert pit.buy("b", 100) == ["cancelled b 100 market_remainder"]
    assert pit.buy("k", 100, tif="fok") == ["cancelled k 100 fok"]


def test_with_no_quote_the_collar_is_from_the_best_hidden_order():
    pit = Pit(model="matching_system")
    pit.set(market_orders=True)
    for id, price in {"a": "20.00", "c": "21.00", "d": "21.01"}.items():
        pit.sell(id, 1000, price, display=0)
    assert pit.buy("b", 3000) == [
        *["trade 1000@20.00 b/a", "trade 1000@21.00 b/c", "cancelled b 1000 market_remainder"]
    ]


def test_a_market_order_keeps_to_its_firms_value_limit(pit):
    pit.send("member", member="ALFA", max_value=2050)
    pit.sell("s", 100, "20.00")
    assert pit.buy("b", 100) == ["rejected b value_limit"]  # the collar is at $21


def test_post_only_holds_after_a_replace(pit):
    pit.sell("s", 100, "20.00")
    assert pit.buy("b", 200, "19.99", post_only=True) == []
    assert pit.replace("b", price="20.00") == ["replaced b", "cancelled b 200 would_take"]
    assert pit.book() == "| 100@20.00"


@pytest.mark.parametrize("terms", [{"price": "20.00", "tif": "ioc"}, {}])
def test_only_a_day_limit_order_is_post_only(pit, terms):
    assert pit.buy("b", 100, post_only=True, **terms) == ["rejected b not_supported"]
    assert pit.rules == ["MR 5"]

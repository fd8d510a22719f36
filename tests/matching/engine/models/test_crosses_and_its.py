import pytest

from tests.matching.engine.harness import Pit


@pytest.fixture
def pit():
    pit = Pit()
    pit.quote("9.95", "10.10")
    pit.buy("b", 25_000, "10.00")
    pit.sell("s1", 200, "10.05")
    pit.sell("s2", 200, "10.06")
    return pit


@pytest.mark.parametrize(
    ("quantity", "price", "terms", "trades"),
    [
        (100, "10.01", {}, True),
        (100, "10.01", {"own_account": True}, True),
        (100, "10.00", {}, False),
        (100, "10.05", {}, False),
        (25_000, "10.05", {"kind": "size"}, True),
        (24_900, "10.05", {"kind": "size"}, False),
        (25_000, "10.06", {"kind": "size"}, False),
        (25_000, "10.00", {"kind": "size"}, False),
        (25_100, "10.00", {"kind": "size"}, True),
        (25_100, "10.00", {"kind": "size", "own_account": True}, False),
    ],
)
def test_a_cross_is_whole_or_nothing_and_leaves_the_book(pit, quantity, price, terms, trades):
    before = pit.book()
    expected = (
        f"trade {quantity}@{price} x/x" if trades else f"cancelled x {quantity} cross_conditions"
    )
    assert pit.cross("x", quantity, price, **terms) == [expected]
    assert pit.book() == before


def test_even_an_unprotected_cross_stays_inside_the_away_quote():
    pit = Pit(listing_market="NASDAQ")
    pit.quote("10.00", "10.02")
    assert pit.cross("x", 100, "10.03") == ["cancelled x 100 cross_conditions"]
    assert pit.cross("y", 100, "10.02") == ["trade 100@10.02 y/y"]


@pytest.mark.parametrize("terms", [{"kind": "midpoint"}, {"kind": "yield"}, {"yield": "buy"}])
def test_other_crosses_are_not_supported(pit, terms):
    assert pit.cross("x", 100, "10.01", **terms) == ["rejected x not_supported"]


def test_the_minimum_size_is_a_parameter(pit):
    pit.send("rules", set={"cross_with_size_minimum": 300})
    assert pit.cross("x", 300, "10.05", kind="size") == ["trade 300@10.05 x/x"]


@pytest.mark.parametrize(
    ("price", "events"),
    [
        ("10.05", ["trade 200@10.05 i/s1", "cancelled i 100 its_remainder"]),
        ("10.06", ["cancelled i 300 its_through_bbo"]),
        ("10.04", ["cancelled i 300 its_remainder"]),
    ],
)
def test_a_commitment_meets_the_best_price_alone(pit, price, events):
    assert pit.its("i", "buy", 300, price) == events
    assert set(pit.rules[1:]) == {"XXA 4(c)(3)"}


def test_a_commitment_does_not_trade_through(pit):
    pit.quote("10.01", "10.10")
    assert pit.its("i", "sell", 100, "10.00") == ["cancelled i 100 trade_through"]


def test_a_commitment_needs_a_contra_order_and_a_listed_security():
    assert Pit().its("i", "buy", 100, "10.00") == ["cancelled i 100 its_remainder"]
    assert Pit(listing_market="NASDAQ").its("i", "buy", 100, "1") == ["rejected i not_supported"]

import pytest

from tests.matching.engine.harness import Pit


def fallen(price="18.00", **security):
    pit = Pit(**security)
    pit.set(short_sale_test="rule_201")
    pit.send("reference", prior_close="20.00")
    pit.prints(price)
    return pit


def is_restricted(pit):
    pit.send("open")
    pit.quote("17.90", "18.10")
    return pit.short(pit.now, 100, "17.90")[0].startswith("repriced")


@pytest.mark.parametrize(
    ("price", "security", "restricted"),
    [
        ("18.00", {}, True),
        ("18.01", {}, False),
        ("18.00", {"listing_market": "NASDAQ"}, True),
        ("18.00", {"model": "matching_system"}, True),
        ("18.00", {"price_test": "none"}, False),
    ],
)
def test_what_sets_it_off(price, security, restricted):
    assert is_restricted(fallen(price, **security)) == restricted


@pytest.mark.parametrize(
    ("start", "day", "restricted"),
    [
        ("2026-12-21", "2026-12-22", True),
        ("2026-12-21", "2026-12-23", False),  # though nothing came on the day between
        ("2026-12-24", "2026-12-28", True),  # after Christmas and a weekend
        ("2026-12-24", "2026-12-29", False),
    ],
)
def test_it_lasts_through_the_next_trading_day(start, day, restricted):
    pit = fallen(start=f"{start} 09:00")
    pit.at(f"{day} 09:00")
    assert is_restricted(pit) == restricted


def test_a_new_fall_extends_it_from_the_last_sale_of_the_day_before():
    pit = fallen()
    pit.at("2026-12-22 09:00")
    assert pit.prints("16.21") == []
    assert pit.prints("16.20", "16.00") == ["restricted"]
    pit.at("2026-12-23 09:00")
    assert is_restricted(pit)
    pit.at("2026-12-24 09:00")
    assert not is_restricted(pit)


def test_a_shown_order_follows_the_bid_down_and_never_up():
    pit = fallen()
    pit.quote("17.90", "18.10")
    assert pit.short("s", 100, "17.70") == ["repriced s 17.91"]
    assert pit.quote("17.80", "18.10") == ["repriced s 17.81"]
    assert pit.quote("17.81", "18.10") == []
    assert pit.quote(None, "18.10") == ["repriced s 17.70"]
    assert pit.buy("b", 100, "17.70") == ["trade 100@17.70 b/s"]


def test_a_hidden_order_moves_up_too():
    pit = fallen(model="matching_system")
    pit.quote("17.90", "18.10")
    assert pit.short("s", 1000, "17.70", display=0) == ["repriced s 17.91"]
    assert pit.quote("17.95", "18.10") == ["repriced s 17.96"]


def test_an_order_is_bound_by_the_restriction_that_its_own_fill_brings():
    pit = fallen("18.50")
    for id, price in {"a": "18.01", "b": "18.00", "c": "17.99"}.items():
        pit.buy(id, 100, price)
    assert pit.short("s", 300, "17.00") == [
        *["trade 100@18.01 a/s", "trade 100@18.00 b/s", "restricted", "repriced s 18.00"]
    ]


def test_a_short_cross_must_be_above_the_bid_and_an_exempt_sale_need_not():
    pit = fallen()
    pit.quote("17.90", "18.10")
    assert pit.cross("x", 100, "17.90", short=True) == ["cancelled x 100 cross_conditions"]
    assert pit.rules[-1] == "MR 1"
    assert pit.cross("y", 100, "17.91", short=True) == ["trade 100@17.91 y/y"]
    pit.buy("b", 100, "17.95")
    assert pit.sell("e", 100, "17.95", side="sell_short_exempt") == ["trade 100@17.95 b/e"]

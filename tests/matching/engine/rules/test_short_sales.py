import pytest

from tests.matching.engine.harness import Pit


@pytest.mark.parametrize(
    ("prints", "floor"),
    [
        (["10.00"], "10.01"),
        (["9.99", "10.00"], "10.00"),
        (["9.99", "10.00", "10.00"], "10.00"),
        (["10.01", "10.00", "10.00"], "10.01"),
        (["10.00", "10.005"], "10.01"),
        (["0.50"], "0.5001"),
        (["0.9999"], "1.00"),
        (["1.00"], "1.01"),
    ],
)
def test_the_floor(prints, floor):
    pit = Pit()
    pit.prints(*prints)
    assert pit.short("s", 100, "0.10") == [f"repriced s {floor}"]
    assert pit.rules[-1] == "20 8(e)(5)"


def test_no_last_sale():
    pit = Pit()
    assert pit.short("s", 100, "10.00") == ["cancelled s 100 no_last_sale"]
    assert pit.cross("x", 100, "10.00", short=True) == ["cancelled x 100 cross_conditions"]


def test_who_is_not_tested():
    assert Pit().sell("s", 100, "10.00", side="sell_short_exempt") == []
    assert Pit(price_test="none").short("s", 100, "10.00") == []
    assert Pit(listing_market="NASDAQ").short("s", 100, "10.00") == []


def test_an_orders_own_fill_moves_its_floor():
    pit = Pit()
    pit.prints("10.00")
    pit.buy("high", 100, "10.05")
    pit.buy("low", 100, "10.04")
    assert pit.short("k", 200, "10.01", tif="fok") == ["cancelled k 200 fok"]
    assert pit.short("s", 200, "10.01") == ["trade 100@10.05 high/s", "repriced s 10.05"]
    assert pit.book() == "100@10.04 | 100@10.05"


def test_resting_shorts_move_in_rank_and_lose_their_place():
    pit = Pit()
    pit.prints("10.00")
    pit.short("second", 100, "10.03")
    pit.short("first", 100, "10.02")
    pit.sell("long", 100, "10.05")
    assert pit.prints("10.05") == ["repriced first 10.05", "repriced second 10.05"]
    assert [event.split("/")[1] for event in pit.buy("b", 200, "10.05")] == ["long", "first"]
    assert pit.prints("9.00") == ["repriced second 10.03"]


def test_a_moved_short_may_be_cancelled_like_any_arrival():
    pit = Pit()
    pit.prints("10.10")
    pit.short("s", 100, "10.00")
    pit.quote("10.06", "10.20")
    assert pit.prints("10.05") == ["repriced s 10.06", "cancelled s 100 locks_market"]


def test_shorts_wait_for_the_end_of_a_halt():
    pit = Pit()
    pit.prints("10.10")
    pit.buy("b", 100, "10.05")
    pit.short("s", 100, "10.00")
    pit.send("halt")
    assert pit.prints("10.00") == []
    assert pit.send("resume") == ["repriced s 10.01", "trade 100@10.05 b/s"]


def test_a_short_cross_needs_a_permitted_price():
    pit = Pit()
    pit.prints("10.00")
    assert pit.cross("x", 100, "10.00", short=True) == ["cancelled x 100 cross_conditions"]
    assert pit.cross("y", 100, "10.01", short=True) == ["trade 100@10.01 y/y"]

import pytest

from tests.matching.engine.harness import Pit, under_todays_rules


@pytest.fixture
def pit():
    pit = Pit()
    pit.set(price_bands=True)
    return pit


@pytest.mark.parametrize(
    ("close", "tier", "time", "sale", "bands"),
    [
        ("20", 1, "09:00", "20.00", "19.00 21.00"),
        ("20", 2, "09:00", "20.00", "18.00 22.00"),
        ("20", 1, "14:35", "20.00", "18.00 22.00"),
        ("20", 2, "14:35", "20.00", "18.00 22.00"),
        ("20", 1, "09:00", "20.10", "19.10 21.11"),  # 19.095 and 21.105, half up
        ("3.01", 2, "09:00", "2.00", "1.80 2.20"),  # the prior close fixes the width
        ("3", 1, "09:00", "4.00", "3.20 4.80"),
        ("3", 2, "14:35", "3.00", "1.80 4.20"),
        ("0.75", 2, "09:00", "1.00", "0.80 1.20"),
        ("0.74", 2, "09:00", "0.60", "0.45 0.75"),
        ("0.12", 2, "09:00", "0.12", "0.03 0.21"),
        (None, 2, "09:00", "2.00", "1.60 2.40"),
    ],
)
def test_the_widths(pit, close, tier, time, sale, bands):
    pit.send("reference", prior_close=close, tier=tier)
    pit.at(time)
    assert pit.prints(sale) == [f"bands {bands}"]


def test_the_reference_follows_the_mean_once_it_is_old_enough(pit):
    pit.prints("20.00")
    pit.at("09:00:10")
    assert pit.prints("20.40") == []
    assert pit.at("09:00:29") == []
    assert pit.at("09:00:30") == ["bands 18.18 22.22"]
    assert pit.at("09:04:59") == []
    assert pit.at("09:20") == []  # 20.40 alone is less than 1% from 20.20


def test_the_bands_widen_and_end_in_a_silent_market(pit):
    pit.send("reference", tier=1)
    pit.prints("20.00")
    assert pit.sell("s", 100, "17.00") == ["repriced s 19.00"]
    pit.cancel("s")
    assert pit.at("14:35") == ["bands 18.00 22.00"]
    assert pit.at("15:00") == ["bands None None"]


def test_the_feeds_bands_outrank_ours_until_the_next_day(pit):
    pit.prints("20.00")
    assert pit.send("bands", lower="19.50", upper="20.50") == ["bands 19.50 20.50"]
    pit.at("09:10")
    assert pit.prints("20.45", "20.45") == []
    assert pit.buy("b", 100, "21.00") == ["repriced b 20.50"]
    assert pit.send("bands", lower="19.50", upper="21.50")[1:] == ["repriced b 21.00"]
    assert pit.cross("x", 100, "21.60") == ["cancelled x 100 cross_conditions"]
    pit.at("2026-12-22 09:00")
    assert pit.prints("20.00") == ["bands 18.00 22.00"]


def test_the_first_sale_bounds_the_rest_of_its_own_order(pit):
    pit.sell("a", 100, "20.00")
    pit.sell("c", 100, "22.01")
    assert pit.buy("b", 200, "23.00") == [
        *["trade 100@20.00 b/a", "bands 18.00 22.00", "repriced b 22.00"]
    ]


def test_leaving_the_band_starts_the_fifteen_seconds_again(pit):
    pit.send("bands", lower="19", upper="21")
    pit.quote("18.90", "19.00")
    pit.at("09:00:14")
    pit.quote("18.90", "19.01")
    pit.quote("18.90", "19.00")
    assert pit.at("09:00:28") == []
    assert pit.at("09:00:29") == ["paused"]
    assert pit.buy("b", 100, "19.00") == ["rejected b halted"]
    assert pit.rules == ["MR 2"]


@pytest.mark.parametrize(("start", "ends"), [("14:44:44", "20:49:59"), ("14:44:45", "21:00:00")])
def test_a_late_pause_lasts_to_the_end(pit, start, ends):
    pit.at(start)
    pit.send("bands", lower="19", upper="21")
    pit.buy("b", 100, "21.00")
    assert pit.at("14:46") == ["paused"]
    assert pit.events[0]["until"] == f"2026-12-21T{ends}Z"


def test_a_pause_and_its_reopening_both_come_with_one_late_command():
    pit = under_todays_rules()
    pit.prints("20.00")
    pit.buy("b", 100, "23.00")
    assert pit.at("09:01") == ["paused"]
    assert pit.sell("s", 100, "21.00") == []
    assert pit.at("09:30") == ["auction 100@21.00", "trade 100@21.00 b/s", "bands 18.90 23.10"]

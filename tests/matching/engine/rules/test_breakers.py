import pytest

from tests.matching.engine.harness import under_todays_rules


def is_halted(pit, value=None):
    if value:
        pit.send("index", value=value, prior_close="5000")
    return pit.exchange.markets["XYZ"].status == "halted"


def test_each_level_halts_once_a_day():
    pit = under_todays_rules()
    assert not is_halted(pit, "4650.01")
    assert is_halted(pit, "4650")
    assert pit.buy("b", 100, "20.00") == ["rejected b halted"]
    pit.at("09:14:59")
    assert is_halted(pit, "4600")
    pit.at("09:15")
    assert not is_halted(pit, "4600")
    assert is_halted(pit, "4350")
    pit.at("09:30")
    assert not is_halted(pit, "4350")
    assert is_halted(pit, "4000")
    pit.at("14:59")
    assert is_halted(pit, "5000")
    pit.at("2026-12-22 09:00")
    assert not is_halted(pit)
    assert is_halted(pit, "4650")


@pytest.mark.parametrize(
    ("time", "value", "halts"),
    [("14:24:59", "4650", True), ("14:25", "4350", False), ("14:25", "4000", True)],
)
def test_late_in_the_day_only_the_deepest_halts(time, value, halts):
    assert is_halted(under_todays_rules(f"2026-12-21 {time}"), value) == halts

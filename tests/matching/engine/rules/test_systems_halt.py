import pytest

from matching.engine import snapshot
from matching.journal.engine_inputs import filed_parameters
from tests.matching.engine.harness import Pit


def status(pit):
    return pit.exchange.markets["XYZ"].status


@pytest.mark.parametrize(
    ("model", "rule"), [("ebook", "XXA 3(d)"), ("matching_system", "20 8"), ("dpm", "CBOE Hybrid")]
)
def test_only_cancels_work_and_orders_keep_their_places(model, rule):
    pit = Pit(model=model)
    for id in "abc":
        pit.buy(id, 100, "10.00")
    pit.send("systems_halt", reason="The gateway is down")
    assert pit.sell("s", 100, "10.00") == ["rejected s halted"]
    assert pit.rules == [rule]
    assert pit.replace("a", price="10.05") == ["rejected a halted"]
    assert pit.cancel("b") == ["cancelled b 100 requested"]
    pit.send("systems_resume")
    assert pit.sell("t", 200, "10.00") == ["trade 100@10.00 a/t", "trade 100@10.00 c/t"]


def test_it_outlasts_the_night_and_a_snapshot():
    pit = Pit()
    pit.send("systems_halt")
    pit.exchange = snapshot.load(snapshot.dump(pit.exchange), filed_parameters())
    pit.now = "2026-12-22 09:00"
    pit.send("open")
    assert status(pit) == "halted"


@pytest.mark.parametrize(
    ("begin", "fields", "end"),
    [("halt", {}, "resume"), ("market_halt", {"fall": 30}, "market_resume")],
)
def test_it_and_any_other_halt_end_separately(begin, fields, end):
    pit = Pit()
    for first, second in ((end, "systems_resume"), ("systems_resume", end)):
        pit.send(begin, **fields)
        pit.send("systems_halt")
        pit.send(first)
        assert status(pit) == "halted"
        pit.send(second)
        assert status(pit) == "open"

from matching.analysis.whatif import Comparison, Run
from matching.engine import commands
from tests.matching.engine.harness import Pit


class Observed(Pit):
    def __init__(self, **security):
        self.run = Run()
        super().__init__(**security)

    def send(self, type, **fields):
        answer = super().send(type, **fields)
        self.run.observe(commands.read({"type": type, "symbol": "XYZ", **fields}), self.exchange)
        return answer

    def status(self, id):
        return self.run.fates["2026-12-21", "XYZ", "ALFA", id].status


def test_an_order_that_is_routed_whole_is_not_open():
    pit = Observed(model="specialist", specialist="SPEC")
    pit.buy("b", 100, account_type="P")
    pit.act("specialist", "b", action="route")
    assert pit.status("b") == "routed"


def test_a_cross_that_yields_has_still_filled_its_customer():
    pit = Observed(model="matching_system")
    pit.buy("b", 100, "10.00", member="BRVO")
    assert "cancelled x 100 yielded" in pit.cross(
        "x", 300, "10.00", kind="yield", **{"yield": "buy"}
    )
    assert pit.status("x") == "filled"


def compare(lines, **overrides):
    head = [{"type": "security", "listing_market": "NASDAQ"}, {"type": "open"}]
    stream = []
    for line in head + lines:
        at = f"2026-12-21T{line.get('at', '09:00')}:00-06:00"
        symbol = {} if line["type"] == "tick" else {"symbol": "XYZ"}
        stream.append(commands.read(line | symbol | {"at": at}))
    comparison = Comparison(overrides)
    comparison.add(stream)
    report = comparison.report()
    return report | {name: both for name, *both in report["measures"] + report["endings"]}


def order(id, side, quantity):
    terms = {"side": side, "quantity": quantity, "price": "10.00"}
    return {"type": "order", "member": "ALFA", "id": id, **terms}


def test_an_order_is_sent_for_the_largest_size_that_it_had():
    grow = {"type": "replace", "member": "ALFA", "id": "b", "quantity": 1000}
    lines = [order("b", "buy", 100), grow, grow | {"quantity": 500}, grow, order("s", "sell", 1000)]
    report = compare([*lines, order("s", "sell", 700)], close_time="15:00")
    assert report["Fill rate"] == ["100.0%", "100.0%"]


def test_a_later_close_still_ends_every_order():
    report = compare([order("b", "buy", 100), {"type": "tick", "at": "15:30"}], close_time="16:00")
    assert (report["changed"], report["cancelled end_of_day"]) == (0, ["1", "1"])


def test_it_says_what_it_could_not_try():
    lines = [order("b", "buy", 100)]
    report = compare(lines, erroneous_request_minutes=30, protect_unlisted=False)
    assert [name for name, _ in report["untried"]] == [
        "erroneous_request_minutes",
        "protect_unlisted",
    ]
    assert report["nothing_tried"]
    assert compare(lines, protect_unlisted=True)["untried"] == []

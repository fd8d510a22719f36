from matching.engine import commands
from matching.journal.whatif import Run
from tests.engine.harness import Pit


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

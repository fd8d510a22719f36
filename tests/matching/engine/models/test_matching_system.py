import pytest

from tests.matching.engine.harness import Pit


@pytest.fixture
def pit():
    return Pit(model="matching_system")


def test_ranking_and_refills(pit):
    pit.sell("dark", 1000, "10.00", display=0)
    pit.sell("a", 300, "10.00", display=100)
    pit.sell("odd", 37, "10.00")
    pit.sell("b", 400, "10.00", display=200)
    assert pit.book() == "| 337@10.00"
    fills = [
        event.split()[1].split("@")[0] + event.split("/")[1] for event in pit.buy("x", 387, "10.00")
    ]
    assert fills == ["100a", "37odd", "200b", "50a"]
    pit.sell("late", 100, "10.00")
    fills = [event.split("/")[1] for event in pit.buy("y", 500, "10.00")]
    assert fills == ["a", "b", "late", "a", "dark"]


def test_a_cut_takes_hidden_shares_first(pit):
    pit.sell("r", 1000, "10.00", display=300)
    pit.replace("r", quantity=400)
    assert pit.book() == "| 300@10.00"
    pit.replace("r", quantity=250)
    assert pit.book() == "| 250@10.00"


@pytest.mark.parametrize(("quantity", "display"), [(999, 0), (500, 150), (500, 500), (500, 600)])
def test_bad_display(pit, quantity, display):
    assert pit.buy("b", quantity, "10.00", display=display) == ["rejected b bad_display"]


def test_hidden_orders_trade_and_block_but_do_not_bound_a_cross(pit):
    pit.sell("dark", 1000, "10.00", display=0)
    assert pit.cross("x", 50, "10.05") == ["trade 50@10.05 x/x"]
    assert pit.buy("k", 1000, "10.00", tif="fok") == ["trade 1000@10.00 k/dark"]
    assert pit.its("i", "buy", 100, "10.00") == ["rejected i not_supported"]


@pytest.mark.parametrize(
    ("quote", "prints", "result"),
    [
        (("10.00", "10.05"), [], "trade 100@10.025 x/x"),
        (("10.00", "10.00"), [], "trade 100@10.00 x/x"),
        (("10.01", "10.00"), [], "cancelled x 100 cross_conditions"),
        (("10.00", None), [], "cancelled x 100 cross_conditions"),
        (("10.00", "10.05"), ["10.02"], "trade 100@10.025 x/x"),
        (("10.00", "10.05"), ["10.04"], "trade 100@10.05 x/x"),
        (("10.00", "10.05"), ["10.05"], "cancelled x 100 cross_conditions"),
    ],
)
def test_midpoint(pit, quote, prints, result):
    pit.quote(*quote)
    pit.prints(*prints)
    assert pit.cross("x", 100, kind="midpoint", short=bool(prints))[-1] == result


def test_yielding_on_the_buy_side_leaves_hidden_interest(pit):
    pit.buy("r", 500, "10.02", display=100)
    assert pit.cross("x", 300, "10.00", kind="yield", **{"yield": "either"}) == [
        "trade 100@10.02 r/x",
        "trade 200@10.00 x/x",
        "cancelled x 100 yielded",
    ]
    assert pit.book() == "100@10.02 |"


def test_a_yield_cross_is_whole_or_nothing(pit):
    terms = {"kind": "yield", "yield": "sell"}
    pit.buy("dark", 1000, "10.00", display=0)
    assert pit.cross("a", 100, "10.00", **terms) == ["trade 100@10.00 a/a"]
    assert pit.cross("b", 100, "10.00", yield_undisplayed=True, **terms) == [
        "cancelled b 100 cross_conditions"
    ]
    pit.sell("stale", 100, "10.01")
    pit.quote("10.02", "10.10")
    assert pit.cross("c", 200, "10.05", **terms) == ["cancelled c 200 cross_conditions"]


def test_short_sales_are_repriced_in_their_rank(pit):
    pit.prints("10.10")
    pit.buy("b", 100, "10.05")
    pit.short("dark", 1000, "10.00", display=0)
    pit.short("lit", 100, "10.00")
    assert "trade 100@10.05 b/lit" in pit.prints("10.00")


def test_a_replace_cannot_bring_in_a_small_undisplayed_order(pit):
    pit.buy("b", 1000, "10.00", display=0)
    assert pit.replace("b", quantity=900, price="10.01") == ["rejected b bad_display"]
    assert pit.replace("b", quantity=900) == ["replaced b"]

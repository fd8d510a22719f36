"""Each rule that the engine enforces, shown at work."""

import pytest

from chxoffice.rulebook import filed
from tests.matching.engine.harness import Pit

CASES = {}
MAX = {"model": "specialist", "specialist": "SPEC", "auto_execution": 1000}
SYSTEM = {"model": "matching_system"}
SERIES = {"model": "dpm", "dpm": "DPM", "edpms": ["EDPM"]}


def case(citation, steps, outcome, cited=None, **security):
    """`outcome` is what the last step gives. One of its events cites this rule, or else `cited`."""
    CASES[citation] = steps, outcome, cited or citation, security


def bid(pit, price="10.00", id="b", quantity=100, **more):
    return pit.buy(id, quantity, price, **more)


def offer(pit, price="10.00", id="s", quantity=100, **more):
    return pit.sell(id, quantity, price, **more)


def quote(pit):
    return pit.quote("9.90", "10.10")


def at(time):
    def tick(pit):
        pit.now = f"2026-12-21 {time}"
        return pit.send("tick")

    return tick


def do(step, *terms, **fields):
    if callable(step):
        return lambda pit: step(pit, *terms, **fields)
    return lambda pit: getattr(pit, step)(*terms, **fields)


TRADE = ["trade 100@10.00 b/s"]
AGENCY = {"account_type": "A"}

case("XXA 1", [do(bid, symbol="ZZZ")], ["rejected b unknown_symbol"])
case("XXA 2(a)", [do(bid, quantity=150)], ["rejected b not_round_lot"])
case("XXA 2(b)", [do(bid, tif="gtc")], ["rejected b not_supported"])
case("XXA 2(b)(1)", [do(bid, tif="ioc")], ["cancelled b 100 ioc"])
case("XXA 2(b)(2)", [offer, do(bid, quantity=200, tif="fok")], ["cancelled b 200 fok"])
case("XXA 2(b)(3)", [bid, do("cross", "x", 100, "10.00")], ["cancelled x 100 cross_conditions"])
case(
    "XXA 2(b)(4)",
    [do("cross", "x", 100, "10.00", kind="size")],
    ["cancelled x 100 cross_conditions"],
)
case(
    "XXA 2(c)",
    [do(bid, capacity="professional"), do(bid, id="c", capacity="agency"), offer],
    TRADE,
    "XXA 4(c)(1)",
)
case("XXA 2(d)", [quote, do(bid, "10.10")], ["cancelled b 100 locks_market"])
case("XXA 2(e)", [bid, at("15:30")], ["cancelled b 100 end_of_day"])
case("XXA 3(a)", [at("15:15"), offer, bid], TRADE, "XXA 4(c)(1)")
case("XXA 3(b)", [bid], ["rejected b not_open"], opened=False)
case("XXA 3(c)", [at("15:30"), bid], ["rejected b closed"])
case("XXA 3(d)", [do("send", "halt", reason="News"), bid], ["rejected b halted"])
case("XXA 4(a)(1)", [bid, bid], ["rejected b duplicate_id"])
case(
    "XXA 4(a)(1).01",
    [do("send", "member", member="ALFA", max_quantity=100), do(bid, quantity=200)],
    ["rejected b size_limit"],
)
case(
    "XXA 4(a)(2)",
    [do("its", "i", "buy", 100, "10.00")],
    ["rejected i not_supported"],
    listing_market="NASDAQ",
)
case("XXA 4(b)", [bid, do("cancel", "b")], ["cancelled b 100 requested"])
case(
    "XXA 4(b)(1)",
    [do(bid, "9.99", "low"), bid, do(bid, id="late"), do(offer, "9.99")],
    TRADE,
    "XXA 4(c)(1)",
)
case("XXA 4(b)(2)", [bid, do("send", "book")], ["100@10.00 |"], "-")
case("XXA 4(c)(1)", [offer, do(bid, "10.05")], TRADE)
case("XXA 4(c)(2)", [offer, do(bid, quantity=300), do("send", "book")], ["200@10.00 |"], "-")
case(
    "XXA 4(c)(3)", [offer, do("its", "i", "buy", 100, "10.01")], ["cancelled i 100 its_through_bbo"]
)
case(
    "XXA 4(c)(4)", [do(offer, "10.20"), quote, do(bid, "10.20")], ["cancelled b 100 trade_through"]
)
case("XXA 4(d)", [do("cross", "x", 100, "10.00")], ["trade 100@10.00 x/x"])
case("IX 10A", [do("send", "market_halt", fall=10), bid], ["rejected b halted"])

case("20 4(a)", [do(bid, quantity=7)], [], **SYSTEM)
case("20 4(b)", [do(bid, display=0)], ["rejected b bad_display"], **SYSTEM)
YIELD = do("cross", "x", 300, "10.00", kind="yield", **{"yield": "buy"})
case("20 4(b)(7)", [YIELD], ["trade 300@10.00 x/x"], "20 8(e)(2)", **SYSTEM)
case("20 8", [bid, at("15:30")], ["cancelled b 100 end_of_day"], **SYSTEM)
case("20 8(b)", [do(offer, id="hidden", quantity=1000, display=0), offer, bid], TRADE, **SYSTEM)
case("20 8(e)(1)", [do("cross", "x", 100, "10.00")], ["trade 100@10.00 x/x"], **SYSTEM)
case(
    "20 8(e)(2)",
    [do(bid, member="CHRL"), YIELD],
    ["trade 100@10.00 b/x", "trade 200@10.00 x/x", "cancelled x 100 yielded"],
    **SYSTEM,
)
case(
    "20 8(e)(4)", [quote, do("cross", "x", 100, kind="midpoint")], ["trade 100@10.00 x/x"], **SYSTEM
)
case(
    "20 8(e)(5)",
    [do("prints", "10.01", "10.00"), do("short", "s", 100, "10.00")],
    ["repriced s 10.01"],
    **SYSTEM,
)

QUEUED = do(bid, None, quantity=500, account_type="P")
case("XX 7", [quote, do(bid, account_type="P", route="ticket")], [], **MAX)
case(
    "XX 10",
    [quote, QUEUED, do("act", "specialist", "b", action="route")],
    ["rejected b not_exposed"],
    **MAX,
)
case("XX 37", [do(bid, "10.001", **AGENCY)], ["rejected b bad_increment"], **MAX)
case("XX 37(a)", [at("15:30"), do(bid, **AGENCY)], ["rejected b closed"], **MAX)
case("XX 37(a)(2)", [quote, do(bid, None, **AGENCY)], ["trade 100@10.10 b/SPEC"], **MAX)
case("XX 37(a)(3)", [quote, do(bid, **AGENCY), do("prints", "9.99")], ["fill_due b"], **MAX)
case("XX 37(b)", [quote, QUEUED], ["queued b"], **MAX)
case("XX 37(b)(8)", [bid], ["rejected b account_type_required"], **MAX)
CHXPRESS = [quote, do("prints", "10.00"), do(bid, account_type="E")]
case(
    "XX 37(b)(11)",
    [*CHXPRESS, do("act", "specialist", "b", action="hold")],
    ["rejected b chxpress_protected"],
    **MAX,
)
case(
    "XX 37(b)(11)(C)",
    [
        quote,
        do(bid, None, quantity=5000, **AGENCY),
        do(bid, None, "own", member="SPEC", account_type="P"),
        do("act", "specialist", "own", action="execute"),
    ],
    ["rejected own customer_first"],
    **MAX,
)
case(
    "XX 37(b)(11)(G)",
    [quote, do(bid, "11.00", account_type="P", route="manual")],
    ["rejected b trade_through"],
    **MAX,
)
case(
    "XX 37(b)(12)",
    [quote, do(bid, **AGENCY), do("prints", "9.99")],
    ["trade 100@10.00 b/SPEC"],
    "XX 37(a)(3)",
    limit_auto_execution=True,
    **MAX,
)
case(
    "XX 37(d)",
    [quote, do("prints", "9.90", "10.10"), do(bid, None, **AGENCY)],
    ["trade 100@10.09 b/SPEC"],
    supermax=True,
    **MAX,
)
case(
    "XXXI 9.02",
    [quote, do(bid, None, quantity=7, **AGENCY)],
    ["trade 7@10.10 b/SPEC"],
    odd_lot_dealer="SPEC",
    **MAX,
)

QUOTES = [do(offer, id=m.lower(), member=m, capacity="professional") for m in ("MM", "DPM", "EDPM")]
case("CBOE Hybrid", [do("cross", "x", 1, "10.00")], ["rejected x not_supported"], **SERIES)
case("CBOE 6.45A", [*QUOTES, do(offer, capacity="agency"), bid], TRADE, **SERIES)
case(
    "CBOE 8.87(b)(3)",
    [*QUOTES, do(bid, quantity=12)],
    ["trade 6@10.00 b/mm", "trade 3@10.00 b/dpm", "trade 3@10.00 b/edpm"],
    **SERIES,
)
case(
    "CBOE 8.87(b)(4)",
    [*QUOTES, do(bid, quantity=12, preferred="EDPM")],
    ["trade 6@10.00 b/mm", "trade 2@10.00 b/dpm", "trade 4@10.00 b/edpm"],
    **SERIES,
)

case(
    "MR 1",
    [
        do("set", short_sale_test="rule_201"),
        do("send", "reference", prior_close="20"),
        do("prints", "18.00"),
    ],
    ["restricted"],
)
case("MR 2", [do("set", price_bands=True), do("prints", "10.00")], ["bands 9.00 11.00"])
case(
    "MR 3",
    [do("set", opening="auction"), do("send", "halt"), bid, offer, do("send", "resume")],
    ["auction 100@10.00", *TRADE],
)
case("MR 4", [do("set", market_orders=True), do(bid, None)], ["cancelled b 100 market_remainder"])
case(
    "MR 5",
    [do("set", post_only_orders=True), offer, do(bid, post_only=True)],
    ["cancelled b 100 would_take"],
)


@pytest.mark.parametrize("citation", CASES)
def test_the_rule_at_work(citation):
    steps, outcome, cited, security = CASES[citation]
    pit = Pit(**security)
    assert [step(pit) for step in steps][-1] == outcome
    assert cited in [event.get("rule", "-") for event in pit.events]


def test_every_rule_of_the_engine_has_its_case():
    assert CASES.keys() == {c for c, rule in filed.rules().items() if rule.enforced_by == "engine"}

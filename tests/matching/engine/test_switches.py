"""What each rule's repeal turns off."""

import pytest

from chxoffice.rulebook import filed
from matching.engine import order_types
from tests.matching.engine.harness import Pit

POST = {
    "model": "specialist",
    "specialist": "SPEC",
    "odd_lot_dealer": "SPEC",
    "auto_execution": 1099,
}
ENTRIES = {
    "immediate_or_cancel": ("ebook", lambda pit: pit.buy("o", 100, "20.00", tif="ioc")),
    "fill_or_kill": ("matching_system", lambda pit: pit.buy("o", 100, "20.00", tif="fok")),
    "plain_cross": ("ebook", lambda pit: pit.cross("o", 100, "20.05")),
    "cross_with_size": ("ebook", lambda pit: pit.cross("o", 25_000, "20.05", kind="size")),
    "its_commitments": ("ebook", lambda pit: pit.its("o", "buy", 100, "20.05")),
    "reserve_orders": ("matching_system", lambda pit: pit.buy("o", 900, "20.00", display=100)),
    "undisplayed_orders": ("matching_system", lambda pit: pit.buy("o", 1000, "20.00", display=0)),
    "yield_cross": (
        "matching_system",
        lambda pit: pit.cross("o", 100, "20.05", kind="yield", **{"yield": "buy"}),
    ),
    "yield_to_undisplayed": (
        "matching_system",
        lambda pit: pit.cross(
            "o", 100, "20.05", kind="yield", yield_undisplayed=True, **{"yield": "buy"}
        ),
    ),
    "midpoint_cross": ("matching_system", lambda pit: pit.cross("o", 100, kind="midpoint")),
    "chxpress": ("specialist", lambda pit: pit.buy("o", 100, "20.00", account_type="E")),
}


def market(off=None, **security):
    pit = Pit(**security)
    pit.send("rules", set=off or {})
    pit.quote("20.00", "20.10")
    pit.prints("20.10", "20.00", "20.06")
    return pit


@pytest.mark.parametrize("kind", order_types.TYPES, ids=lambda kind: kind.switch)
def test_a_repealed_type_is_refused_under_its_own_rule_and_no_other_is(kind):
    assert kind.switch in filed.rules()[kind.rule].switches
    for switch, (model, send) in ENTRIES.items():
        pit = market({kind.switch: False}, **(POST if model == "specialist" else {"model": model}))
        answer = send(pit)
        if switch == kind.switch or (kind.switch, switch) == (
            "yield_cross",
            "yield_to_undisplayed",
        ):
            assert (answer, pit.rules) == (["rejected o not_supported"], [kind.rule])
        else:
            assert pit.events[0]["event"] == "accepted", switch


def short_midpoint(pit):
    return pit.cross("o", 100, kind="midpoint", short=True)


def protected(pit):
    pit.buy("o", 100, "20.02", account_type="A")
    return pit.prints("20.01")


def routed(pit):
    pit.buy("o", 2000, account_type="A")
    return pit.act("specialist", "o", action="route")


@pytest.mark.parametrize(
    ("off", "security", "send", "as_filed", "without"),
    [
        (
            {"lock_protection": False},
            {},
            lambda pit: pit.buy("o", 100, "20.10"),
            ["cancelled o 100 locks_market"],
            [],
        ),
        (
            {"short_sale_test": "none"},
            {},
            lambda pit: pit.short("o", 100, "20.03"),
            ["repriced o 20.06"],
            [],
        ),
        (
            {"midpoint_short_repricing": False},
            {"model": "matching_system"},
            short_midpoint,
            ["repriced o 20.06", "trade 100@20.06 o/o"],
            ["cancelled o 100 cross_conditions"],
        ),
        (
            {"supermax_program": False},
            POST | {"supermax": True},
            lambda pit: pit.buy("o", 100, account_type="A"),
            ["trade 100@20.09 o/SPEC"],
            ["trade 100@20.10 o/SPEC"],
        ),
        (
            {"odd_lot_guarantee": False},
            POST,
            lambda pit: pit.buy("o", 50, account_type="A"),
            ["trade 50@20.10 o/SPEC"],
            ["queued o"],
        ),
        ({"limit_protection": False}, POST, protected, ["fill_due o"], []),
        ({"clearing_the_post": False}, POST, routed, ["rejected o not_exposed"], ["routed o"]),
    ],
    ids=lambda value: next(iter(value), "") if isinstance(value, dict) else "",
)
def test_a_repealed_duty_or_test_ends(off, security, send, as_filed, without):
    assert (send(market(**security)), send(market(off, **security))) == (as_filed, without)

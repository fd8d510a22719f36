from collections import Counter

import pytest

from tests.matching.engine.harness import Pit


def series(quotes, **rules):
    pit = Pit(model="dpm", dpm="D", edpms=["E1", "E2"])
    pit.send("rules", set=rules)
    for quote in quotes.split():
        member, _, size = quote.partition(":")
        pit.sell(
            member,
            int(size or 100),
            "2.00",
            member=member,
            capacity="agency" if member == "C" else "professional",
        )
    return pit


def shares(pit, quantity, preferred=None, price="2.00"):
    pit.buy("b", quantity, price, preferred=preferred)
    filled = Counter()
    for event in pit.events[1:]:
        filled[event["seller"]] += event["quantity"]
    return " ".join(f"{member}:{size}" for member, size in sorted(filled.items()))


@pytest.mark.parametrize(
    ("quotes", "quantity", "preferred", "result"),
    [
        ("D E1 M1 C:10", 70, "E1", "C:10 D:10 E1:20 M1:30"),
        ("E1 E2 M1", 60, "E1", "E1:20 E2:10 M1:30"),  # no DPM: the other e-DPMs take the rest
        ("E1 M1", 60, "E1", "E1:30 M1:30"),  # alone of the complex
        ("D E1", 60, "E1", "D:30 E1:30"),  # the complex alone
        ("D M1 M2", 100, None, "D:40 M1:30 M2:30"),
        ("E1 E2 M1 M2 M3 M4", 200, None, "E1:30 E2:30 M1:35 M2:35 M3:35 M4:35"),
        ("D E1 E2 M1", 80, None, "D:20 E1:10 E2:10 M1:40"),
        ("D:5 M1", 60, "D", "D:5 M1:55"),  # capped at its size
        ("D M1:10", 60, None, "D:50 M1:10"),  # what the others cannot take comes back
        ("M1 M2 M3", 2, None, "M1:1 M2:1"),
        ("D:300 E1", 80, None, "D:50 E1:30"),  # no outsider and no preference: no entitlement
    ],
)
def test_allocation(quotes, quantity, preferred, result):
    assert shares(series(quotes), quantity, preferred) == result


def test_without_the_pilot_the_split_is_regular():
    assert shares(series("D E1 M1", preferred_dpm=False), 60, "E1") == "D:15 E1:15 M1:30"


def test_only_the_first_level_carries_entitlements():
    pit = series("D M1 M2")
    pit.sell("best", 10, "1.99", member="M3")
    assert shares(pit, 40, "D") == "D:10 M1:10 M2:10 M3:10"


def test_a_trade_says_how_it_was_allocated():
    pit = series("D E1 M1")
    shares(pit, 60, "E1")
    assert [(event["rule"], event["allocation"]) for event in pit.events[2:]] == [
        (
            "CBOE 8.87(b)(4)",
            "20 by entitlement (50% of 60 is 30, 2/3 of it to the preferred member).",
        ),
        ("CBOE 6.45A", "30 of 30 by parity and size."),
    ]


def test_what_a_series_refuses():
    pit = series("")
    assert pit.buy("a", 1, "2.00", preferred="M1") == ["rejected a not_supported"]
    assert pit.cross("x", 1, "2.00") == ["rejected x not_supported"]
    assert pit.short("s", 1, "2.00") == []


@pytest.mark.parametrize(
    ("quotes", "expected"),
    [("E1:5 E2 M", "E1:5 E2:45 M:50"), ("E1:5 D E2 M", "D:45 E1:5 E2:25 M:25")],
)
def test_what_the_preferred_member_cannot_take_stays_in_the_complex(quotes, expected):
    assert shares(series(quotes), 100, "E1") == expected

"""What a trading program reads beside its orders, and the guards that it can set."""

import pytest

from chxoffice.core import clock
from chxoffice.runtime import schedule
from matching.controls.models import Countdown
from tests.reviews.erroneous.test_erroneous import disruption, void_all


@pytest.mark.parametrize(
    ("now", "is_open", "opens", "closes"),
    [
        ("2026-12-21 09:00", True, "2026-12-22T08:30", "2026-12-21T15:30"),
        ("2026-12-22 08:29", False, "2026-12-22T08:30", "2026-12-22T15:30"),
        ("2026-12-24 12:30", False, "2026-12-28T08:30", "2026-12-28T15:30"),
    ],
)
def test_the_clock_follows_the_calendar(office, now, is_open, opens, closes):
    office.set_clock(now)
    told = office.api(None).get("clock/")
    assert (told["is_open"], told["next_open"][:16], told["next_close"][:16]) == (
        *(is_open, opens, closes),
    )


def test_fills_positions_and_public_trades_agree_and_follow_a_void(office, alfa, bravo):
    bravo.order("s1", "sell", 100, "20.00")
    bravo.order("s2", "sell", 300, "20.10")
    fills = alfa.order("b", "buy", 300, "20.10").json()["events"][1:]
    names = "filled", "open", "average_price", "liquidity"
    expected = [[100, 200, "20.00", "took"], [300, 0, "20.066667", "took"]]
    for rows in (fills, alfa.get("trades/")["results"][::-1]):
        assert [[row[name] for name in names] for row in rows] == expected
    assert [bravo.get("trades/")["results"][0][name] for name in names] == [
        200,
        100,
        "20.10",
        "added",
    ]
    assert alfa.get("positions/")["results"] == [
        {"symbol": "NNN", "bought": 300, "sold": 0, "net": 300, "cash": "-6020.00"}
    ]
    for day in ("2026-12-18", "9999-12-31"):
        assert alfa.get(f"positions/?date={day}")["results"] == []

    void_all(disruption(office, starts="2026-12-21T09:00"))
    tape = office.api(None).get("securities/nnn/trades/")["results"]
    assert [(row.pop("price"), row.pop("status")) for row in tape] == [
        *(("20.10", "void"), ("20.00", "void"))
    ]
    assert tape[0].keys() == {"id", "quantity", "at"}
    assert bravo.get("positions/")["results"] == []


def test_events_can_start_from_now(alfa):
    alfa.order("before")
    start = alfa.get("events/?after=now")
    alfa.order("after")
    assert start["results"] == []
    assert [event["id"] for event in alfa.get(start["next"])["results"]] == ["after"]
    assert "Warning" not in alfa.call("get", "events/?after=now").headers
    assert "past the end" in alfa.call("get", "events/?after=999999").headers["Warning"]


def test_each_answer_says_how_much_of_the_rate_limit_is_left(alfa, settings):
    settings.RATE_LIMIT = 1000
    headers = alfa.order("a").headers
    assert (headers["RateLimit-Limit"], headers["RateLimit-Remaining"]) == ("1000", "999")
    assert 1 <= int(headers["RateLimit-Reset"]) <= 60


@pytest.mark.parametrize("partitions", [2])
def test_cancel_all_says_what_it_cancelled(alfa, bravo):
    for symbol in ("AAA", "BBB", "NNN"):
        alfa.order(symbol, quantity=300, symbol=symbol)
    bravo.order("s", "sell")
    cancelled = alfa.post("controls/cancel-all/", {})["cancelled"]
    assert {(c["id"], c["quantity"]) for c in cancelled} == {
        ("AAA", 300),
        ("BBB", 300),
        ("NNN", 200),
    }
    assert alfa.post("controls/cancel-all/", {})["cancelled"] == []


def test_cancel_after_runs_out_unless_it_is_renewed_or_disarmed(office, alfa):
    def is_open_at(time, seconds=None):
        office.set_clock(f"2026-12-21 {time}")
        if seconds is not None:
            alfa.post("controls/cancel-after/", {"seconds": seconds})
        return office.book() != ([], [])

    alfa.order("a")
    assert is_open_at("09:00", 600) and is_open_at("09:09", 600) and is_open_at("09:18", 0)
    assert is_open_at("10:00", 600) and not is_open_at("10:10")
    assert alfa.get("controls/")["cancel_at"] is None

    alfa.order("b")
    assert is_open_at("10:10", 600)
    Countdown.objects.update(real_due_at=clock.real_now())  # a sandbox's clock may be stopped
    schedule.sweep()
    assert not is_open_at("10:10")


def test_a_price_too_far_through_the_market_is_rejected(office, alfa, bravo):
    alfa.post("controls/limits/", {"max_percent_through": 5})
    assert alfa.order("unjudged", "sell", price="90.00").status_code == 201
    bravo.order("s", "sell", 1000, "20.00")
    bravo.order("b", "buy", 1000, "19.00")
    orders = ("buy", "21.00"), ("buy", "21.01"), ("sell", "18.05"), ("sell", "18.04")
    reasons = [alfa.order(p, side, price=p).json().get("reason") for side, p in orders]
    assert reasons == [None, "price_limit", None, "price_limit"]
    alfa.order("low", price="1.00")
    assert alfa.call("patch", "orders/low/", {"price": "30"}).json()["reason"] == "price_limit"
    page = office.browser("secretary").get("/admin/members/member/ALFA/change/")
    assert "5% through the market" in page.text
    office.verify()


def test_a_large_batch_keeps_odd_text_as_it_is(office, alfa):
    """On PostgreSQL it goes by COPY."""
    ids = ["null", 'a"b', "a\\b", "\\.", "a,b", "]", "é%s", "'", *map(str, range(70))]
    terms = {"type": "order", "symbol": "NNN", "side": "buy", "quantity": 100, "price": "1"}
    alfa.post("batch/", [terms | {"id": id} for id in ids])
    assert [order["id"] for order in alfa.get("orders/?limit=100")["results"]] == ids[::-1]
    alfa.post("batch/", [{"type": "cancel", "symbol": "NNN", "id": id} for id in ids])
    assert office.book() == ([], [])
    office.verify()

import random

import pytest

from matching.engine.rules import auction
from tests.matching.engine.harness import Pit, under_todays_rules
from tests.matching.engine.streams import dollars


@pytest.fixture
def pit():
    pit = Pit(opened=False, start="2026-12-21 08:00", model="matching_system")
    pit.set(opening="auction", market_orders=True)
    return pit


def searched(orders, reference):
    """Try every limit. An order is its id, whether it buys, its size and its limit in cents."""

    def willing(buying, price):
        sign = 1 if buying else -1
        found = [o for o in orders if o[1] == buying and (not o[3] or sign * (o[3] - price) >= 0)]
        return sorted(found, key=lambda o: (bool(o[3]), -sign * (o[3] or 0)))

    def shares(price):
        bought, sold = (sum(o[2] for o in willing(side, price)) for side in (True, False))
        return min(bought, sold), bought - sold

    def merit(price):
        return shares(price)[0], -abs(shares(price)[1])

    prices = sorted({o[3] for o in orders if o[3]}) or [reference]
    if not prices[0] or not max(map(merit, prices))[0]:
        return []
    best = [price for price in prices if merit(price) == max(map(merit, prices))]
    if all(shares(price)[1] < 0 for price in best):
        price = best[0]
    elif all(shares(price)[1] > 0 for price in best) or not reference:
        price = best[-1]
    else:
        price = min(best, key=lambda price: (abs(price - reference), -price))
    lots = [[o[0] for o in willing(side, price) for _ in range(o[2] // 100)] for side in (1, 0)]
    return [f"100@{dollars(price)} {buy}/{sell}" for buy, sell in zip(*lots, strict=False)]


def test_it_agrees_with_a_search_of_every_price():
    traded = 0
    for seed in range(500):
        rng, pit = (
            random.Random(seed),
            Pit(opened=False, start="2026-12-21 08:00", model="matching_system"),
        )
        pit.set(opening="auction", market_orders=True)
        if reference := rng.choice([None, rng.randint(1995, 2005)]):
            pit.send("reference", prior_close=dollars(reference))
        orders = []
        for id in map(str, range(rng.randint(1, 9))):
            limit = rng.randint(1997, 2003) if rng.random() < 0.8 else None
            hidden = {"display": 0} if limit and rng.random() < 0.2 else {}
            buying, size = rng.random() < 0.5, 1000 * rng.randint(1, 3)
            orders.append((id, buying, size, limit))
            send = pit.buy if buying else pit.sell
            assert send(id, size, limit and dollars(limit), **hidden) == []
        indicative = auction.clearing(pit.exchange.markets["XYZ"])
        pit.at("08:30")
        trades = [event for event in pit.events if event["event"] == "trade"]
        lots = [
            f"100@{t['price']} {t['buy_id']}/{t['sell_id']}"
            for t in trades
            for _ in range(t["quantity"] // 100)
        ]
        assert lots == searched(orders, reference), seed
        assert len(lots) * 100 == (indicative.quantity if indicative else 0)
        assert {t["price"] for t in trades} == ({str(indicative.price)} if indicative else set())
        traded += bool(lots)
    assert traded > 300


def test_what_may_gather_and_when(pit):
    assert pit.buy("i", 100, "20.00", tif="ioc") == ["rejected i not_open"]
    assert pit.cross("x", 100, "20.00") == ["rejected x not_open"]
    assert pit.prints("20.00") == pit.buy("m", 100) == pit.sell("s", 100, "21.00") == []
    assert pit.replace("m", quantity=300) == ["replaced m"]
    assert pit.at("08:30") == [
        *["auction 100@21.00", "trade 100@21.00 m/s", "cancelled m 200 market_remainder"]
    ]
    pit.send("halt")
    assert pit.buy("f", 100, "20.00", tif="fok") == ["rejected f halted"]
    pit.at("2026-12-22 06:59")
    assert pit.buy("early", 100, "20.00")[0].startswith("rejected")


def test_a_halt_across_the_opening_puts_it_off(pit):
    pit.send("halt")
    pit.buy("b", 100, "20.00")
    pit.sell("s", 100, "20.00")
    assert pit.at("09:00") == []
    assert pit.send("resume") == ["auction 100@20.00", "trade 100@20.00 b/s"]


def test_an_opening_that_only_the_next_days_command_reports(pit):
    pit.buy("b", 200, "20.00")
    pit.sell("s", 100, "20.00")
    assert pit.at("2026-12-22 08:00") == [
        *["auction 100@20.00", "trade 100@20.00 b/s", "cancelled b 100 end_of_day"]
    ]


def test_the_away_quote_does_not_bind_it_and_a_restriction_does():
    pit = under_todays_rules("2026-12-21 08:00")
    pit.quote("19.00", "19.10")
    pit.send("restriction")
    pit.buy("b", 200, "20.00")
    assert pit.short("short", 100, "19.50") == ["repriced short 20.01"]
    pit.sell("s", 100, "19.90")
    assert pit.at("08:30")[:2] == ["auction 100@20.00", "trade 100@20.00 b/s"]


def test_a_firm_that_avoids_itself_loses_its_later_order(pit):
    pit.send("member", member="ALFA", prevent_self_trade=True)
    pit.buy("b", 100, "20.00")
    pit.sell("own", 100, "19.00", member="ALFA")
    pit.sell("s", 100, "20.00")
    assert pit.at("08:30") == [
        *["cancelled own 100 self_trade", "auction 100@20.00", "trade 100@20.00 b/s"]
    ]

import random
from itertools import product

import pytest

from matching.engine import snapshot
from matching.engine.prices import Price
from matching.journal.engine_inputs import filed_parameters
from tests.matching.engine.harness import Pit
from tests.matching.engine.naive import NaiveBook
from tests.matching.engine.streams import MODELS, model_stream, stream


@pytest.mark.parametrize("listing_market", ["NYSE", "NASDAQ"])
@pytest.mark.parametrize("seed", range(12))
def test_the_engine_agrees_with_a_naive_book(seed, listing_market):
    pit, naive = Pit(listing_market=listing_market), NaiveBook(listing_market == "NYSE")
    for command in stream(seed, 600):
        events = [event for event in pit.send(**command) if not event.startswith("repriced")]
        assert events == naive.send(command), command
    assert len(naive.sales) > 80


every_model = pytest.mark.parametrize(("model", "seed"), list(product(MODELS, range(5))))


@every_model
def test_a_snapshot_at_any_point_resumes_to_the_same_events(model, seed):
    steady, restarted = (Pit(model=model, **MODELS[model]) for _ in range(2))
    rng = random.Random(seed)
    for command in model_stream(model, seed, 400):
        if rng.random() < 0.3:
            data = snapshot.dump(restarted.exchange)
            restarted.exchange = snapshot.load(data, filed_parameters())
        steady.send(**command)
        restarted.send(**command)
        assert restarted.events == steady.events
    assert snapshot.dump(restarted.exchange) == snapshot.dump(steady.exchange)


@every_model
def test_shares_limits_and_protected_quotes_are_respected(model, seed):
    """Kept from the events alone, each order's account must end where the book does."""
    pit = Pit(model=model, **MODELS[model])
    market, orders, trades = pit.exchange.markets["XYZ"], {}, 0
    for command in model_stream(model, seed, 1500):
        pit.send(**command)
        for event in pit.events:
            order, price = (
                orders.get(event.get("id")),
                event.get("price") and Price.parse(event["price"]),
            )
            match event["event"]:
                case "accepted":
                    orders[event["id"]] = {**event, "open": event["quantity"], "limit": price}
                case "replaced":
                    order["open"] += event["quantity"] - order["quantity"]
                    order |= {"quantity": event["quantity"], "limit": price}
                case "cancelled" | "routed" if event.get("reason") != "yielded":
                    order["open"] -= event["quantity"]
                case "trade":
                    trades += 1
                    # A fill that is owed is at the order's limit, wherever the quote is.
                    assert market.away.contains(price) or event["rule"] == "XX 37(a)(3)"
                    for id, sign in {event["buy_id"]: 1, event["sell_id"]: -1}.items():
                        if order := orders.get(id):
                            order["open"] -= event["quantity"]
                            assert order["open"] >= 0 < event["quantity"]
                            assert sign * ((order["limit"] or price) - price) >= 0
        resting = {order.id: order.open for order in market.book.orders.values()}
        assert resting == {id: order["open"] for id, order in orders.items() if order["open"]}
        bbo = market.book.bbo()
        assert not (bbo.bid and bbo.ask) or bbo.bid < bbo.ask
    assert trades > 40

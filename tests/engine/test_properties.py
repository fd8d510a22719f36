import random

import pytest

from matching.engine import snapshot
from matching.journal.sources import filed_parameters
from tests.engine.harness import Pit
from tests.engine.naive import NaiveBook
from tests.engine.streams import stream


@pytest.mark.parametrize("listing_market", ["NYSE", "NASDAQ"])
@pytest.mark.parametrize("seed", range(12))
def test_the_engine_agrees_with_a_naive_book(seed, listing_market):
    pit, naive = Pit(listing_market=listing_market), NaiveBook(listing_market == "NYSE")
    for command in stream(seed, 600):
        events = [event for event in pit.send(**command) if not event.startswith("repriced")]
        assert events == naive.send(command), command
    assert len(naive.sales) > 80


@pytest.mark.parametrize("seed", range(6))
def test_a_snapshot_at_any_point_resumes_to_the_same_events(seed):
    steady, restarted = Pit(), Pit()
    rng = random.Random(seed)
    for command in stream(seed, 400):
        if rng.random() < 0.3:
            data = snapshot.dump(restarted.exchange)
            restarted.exchange = snapshot.load(data, filed_parameters())
        steady.send(**command)
        restarted.send(**command)
        assert restarted.events == steady.events
    assert snapshot.dump(restarted.exchange) == snapshot.dump(steady.exchange)

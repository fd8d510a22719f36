"""What the benchmarks share."""

import contextlib
import itertools
import random
import time
from statistics import median

from tests.matching.engine.streams import dollars
from tests.support.cluster import Cluster
from tests.support.servers import Postgres, Redis


def show(name, ratio, detail):
    print(f"{name:<40}{ratio:>6.2f}x  {detail}", flush=True)


def timed(action):
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def in_turn(rounds, *measures):
    return [
        median(column)
        for column in zip(*([m() for m in measures] for _ in range(rounds)), strict=True)
    ]


@contextlib.contextmanager
def cluster(home, edition="filed"):
    with (
        Postgres() as postgres,
        Redis() as redis,
        Cluster(
            home, edition=edition, DATABASE_URL=postgres.url(), REDIS_URL=redis.url()
        ) as running,
    ):
        pid = (postgres.folder / "data" / "postmaster.pid").read_text().split()[0]
        running.database = int(pid)
        yield running


def orders(prefix):
    """About one in six trades as it arrives."""
    rng = random.Random(1)
    for number in itertools.count():
        buying, away = rng.random() < 0.5, rng.randint(-2, 10)
        terms = {
            "side": "buy" if buying else "sell",
            "price": dollars(5000 + (-away if buying else away)),
        }
        yield {
            "type": "order",
            "symbol": "NNN",
            "id": f"{prefix}{number}",
            "quantity": 100,
            **terms,
        }

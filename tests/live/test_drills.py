import json
from concurrent.futures import ThreadPoolExecutor
from urllib.request import urlopen

import pytest

from tests.drills.faults import Drill
from tests.matching.engine.streams import stream
from tests.support.cluster import WORKER, Cluster
from tests.support.servers import eventually

SYMBOLS = ("AAA", "BBB", "NNN")


def test_trading_survives_faults(tmp_path, postgres, redis, services):
    """`make drill` has the rest."""
    faults = ["restart PostgreSQL", "corrupt the snapshots", "down across the close"]
    with Cluster(tmp_path, CHXOFFICE_PARTITIONS="2", **services) as cluster:
        for seed, fault in enumerate(faults):
            Drill(cluster, postgres, redis).round(fault, seed)
        assert cluster.get("alfa", "trades/")["results"]


@pytest.mark.drill
def test_two_workers_give_the_events_of_one(tmp_path, services):
    """One engine for all the symbols, in `replay`, against a worker pinned to each partition."""
    cluster = Cluster(tmp_path, CHXOFFICE_PARTITIONS="2", **services)
    cluster.programs["worker"] = [*WORKER, "-Q", "celery,partition-0"]
    cluster.programs["second"] = [*WORKER, "-Q", "partition-1", "-n", "second"]
    streams = zip(*(stream(3, 400, symbol, ["ALFA"]) for symbol in SYMBOLS), strict=True)
    flow = [c for step in streams for c in step if "id" in c and c["type"] != "its"][:1000]
    with cluster:
        cluster.post("alfa", "batch/", flow)
        eventually(
            lambda: (
                {
                    r["status"]
                    for r in cluster.post(
                        "feed", "batch/", [{"type": "open", "symbol": s} for s in SYMBOLS]
                    )["results"]
                }
                == {"done"}
            )
        )
        live = cluster.events("alfa")
        assert all(int(position) > 100 for position in live[-1]["cursor"].split("."))

    markets = zip(SYMBOLS, ("NYSE", "AMEX", "NASDAQ"), strict=True)
    head = [
        {"symbol": s, **c}
        for s, m in markets
        for c in ({"type": "security", "listing_market": m}, {"type": "open"})
    ]
    (tmp_path / "flow.jsonl").write_text("".join(json.dumps(c) + "\n" for c in head + flow))
    alone = [
        json.loads(line) for line in cluster.command("replay", "flow.jsonl").stdout.splitlines()
    ]

    def of(events, symbol):
        added = dict.fromkeys(["seq", "at", "cursor", "trade", "rule_url"])
        added |= dict.fromkeys(["filled", "open", "average_price", "liquidity"])
        return [event | added for event in events if event["symbol"] == symbol]

    assert [of(live, symbol) for symbol in SYMBOLS] == [of(alone, symbol) for symbol in SYMBOLS]


@pytest.mark.drill
def test_overload_is_refused_and_long_polls_starve_nothing(tmp_path, services):
    limits = {"CHXOFFICE_THREADS": "4", "CHXOFFICE_MAX_BACKLOG": "5", "CHXOFFICE_ANSWER_WAIT": "1"}
    with Cluster(tmp_path, **limits, **services) as cluster, ThreadPoolExecutor(8) as pool:
        polls = [pool.submit(cluster.get, "charlie", "events/?wait=30") for _ in range(8)]
        eventually(lambda: sum(poll.done() for poll in polls) == 6)
        assert cluster.order("alfa", "a", "buy", 100, "1")[0] in (201, 202)
        assert sum(poll.done() for poll in polls) == 6
        cluster.order("charlie", "wake", "buy", 100, "1")

        cluster.kill("worker")
        ids = map(str, range(1000))
        eventually(lambda: cluster.order("alfa", next(ids), "buy", 100, "1")[0] == 503)
        cluster.start("worker")
        eventually(lambda: cluster.order("alfa", "later", "buy", 100, "1")[0] in (200, 201))
        assert urlopen(f"{cluster.url}/readyz").status == 200

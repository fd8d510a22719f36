"""One exchange with few connections, put through the faults of what is underneath it."""

import json
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import Request, urlopen

import psycopg
import pytest
from redis import Redis

from tests.drills import services as faults
from tests.drills.faults import Drill
from tests.support.cluster import CELERY, Cluster
from tests.support.relay import Relay
from tests.support.servers import eventually, free_port


@pytest.mark.drill
def test_the_services_hold(tmp_path, postgres, redis, services):
    with Relay(redis.port) as relay:
        services["REDIS_URL"] = f"redis://127.0.0.1:{relay.port}/0"
        cluster = Cluster(tmp_path, 2, CHXOFFICE_WEB_CONNECTIONS="4", **services)
        cluster.programs["worker"] = [*CELERY, "worker", "-Q", "celery,partition-0"]
        with cluster:
            drill = Drill(cluster, postgres, redis, relay)
            a_second_server_is_refused(cluster)
            waiting_requests_hold_no_connection(cluster, drill)
            slow_senders_hold_no_connection(cluster)
            a_failed_download_is_not_complete(cluster, drill)
            trading_goes_on_when_redis_is_silent_for_good(cluster, relay)
            a_what_if_runs_in_a_process_of_its_own(cluster, drill)
            tasks_do_not_expire_by_the_workers_clock(cluster, relay, redis)
            cluster.verify()


def a_second_server_is_refused(cluster):
    second = cluster.command("serve", "--port", cluster.port, "--workers", 2)
    assert second.returncode == 1 and "already in use" in second.stderr
    assert (cluster.home / f"metrics-{cluster.port}").exists()


def waiting_requests_hold_no_connection(cluster, drill):
    with ThreadPoolExecutor(40) as pool:
        polls = [pool.submit(cluster.get, "charlie", "events/?wait=30") for _ in range(12)]
        orders = pool.map(lambda n: cluster.order("alfa", f"o{n}", "buy", 100, "1"), range(60))
        assert {status for status, _ in orders} == {201}
        assert not any(poll.done() for poll in polls)
        assert dict(drill.sql(faults.CONNECTIONS))["web"] <= 4
        cluster.order("charlie", "wake", "sell", 100, "1")
        assert all(poll.result()["results"] for poll in polls)


def slow_senders_hold_no_connection(cluster):
    head = "POST /api/v1/orders/ HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n"
    head += f"Authorization: Bearer {cluster.accounts['alfa']['token']}\r\n\r\n{{"
    with ExitStack() as stalled:
        for _ in range(12):
            wire = stalled.enter_context(socket.create_connection(("127.0.0.1", cluster.port)))
            wire.sendall(head.encode())
        assert cluster.order("alfa", "prompt", "buy", 100, "1")[0] == 201


def a_failed_download_is_not_complete(cluster, drill):
    headers = {"Authorization": f"Bearer {cluster.accounts['alfa']['token']}"}
    request = Request(f"{cluster.url}/api/v1/reports/trades.csv", headers=headers)
    assert b"NNN" in urlopen(request).read()
    drill.sql("ALTER TABLE trading_correction RENAME TO hidden")
    with pytest.raises(HTTPError, match="503") as failed:
        urlopen(request, timeout=30)
    with failed.value as answer:
        assert "could not be made" in json.load(answer)["detail"]
    drill.sql("ALTER TABLE hidden RENAME TO trading_correction")


def trading_goes_on_when_redis_is_silent_for_good(cluster, relay):
    relay.silent = True
    relay.drop()
    eventually(lambda: cluster.order("alfa", "unheard", "buy", 100, "1")[0] in (200, 201), 30)
    assert cluster.order("alfa", "polled", "buy", 100, "1")[0] == 201
    assert faults.readiness(cluster) == 503
    assert "Redis is away" in (cluster.home / "web.log").read_text()


def a_what_if_runs_in_a_process_of_its_own(cluster, drill):
    """Under the first release's command line, and still with no Redis."""
    cluster.set_clock("2026-12-22T09:00:00")
    with psycopg.connect(drill.database_url) as blocker:
        faults.ask_what_if(cluster, "2026-12-21", 2)
        blocker.execute("SELECT 1 FROM filings_whatif FOR UPDATE")
        threads = Path(f"/proc/{cluster.running['worker'].pid}/task")

        def children():
            ids = " ".join(file.read_text() for file in threads.glob("*/children")).split()
            return " ".join(Path(f"/proc/{id}/cmdline").read_text() for id in ids)

        eventually(lambda: "run_waiting" in children(), ignoring=OSError)
    eventually(lambda: drill.sql("SELECT status FROM filings_whatif") == [("done",)] * 2)


def tasks_do_not_expire_by_the_workers_clock(cluster, relay, redis):
    cluster.kill("worker")
    relay.silent = False
    with Redis(port=redis.port) as server:
        server.flushall()
        sweep = eventually(lambda: server.lindex("celery", 0))
        # Each web process finds out for itself that Redis is back.
        ids = (f"queued{number}" for number in range(100))
        write = eventually(
            lambda: (
                cluster.order("alfa", next(ids), "buy", 100, "1")
                and server.lindex("partition-0", 0)
            )
        )
    assert [json.loads(task)["headers"]["expires"] for task in (sweep, write)] == [None, None]
    cluster.start("worker")
    eventually(lambda: cluster.call("alfa", "GET", "orders/queued0/")[1]["status"] == "rejected")


@pytest.mark.drill
def test_trading_goes_on_while_redis_refuses_writes_and_one_partition_is_stuck(
    tmp_path, redis, services
):
    cluster = Cluster(tmp_path, CHXOFFICE_PARTITIONS="2", CHXOFFICE_ANSWER_WAIT="3", **services)
    cluster.programs["worker"] = [*CELERY, "worker"]
    ids = map(str, range(1000))

    def trades(symbol="NNN"):
        return cluster.order("alfa", next(ids), "buy", 100, "1", symbol)[0] == 201

    with cluster, Redis(port=redis.port) as server:
        server.replicaof("127.0.0.1", free_port())
        eventually(trades, 30)
        server.replicaof("NO", "ONE")
        server.config_set("maxmemory", 1)
        assert cluster.running["worker"].poll() is None
        cluster.kill("worker")
        cluster.start("worker")
        eventually(trades, 30)

        with psycopg.connect(services["DATABASE_URL"]) as blocker:
            find = "SELECT partition_id, min(symbol) FROM securities_security GROUP BY 1 ORDER BY 1"
            (_, stuck), (_, free) = blocker.execute(find).fetchall()
            eventually(lambda: trades(free), 30)
            blocker.execute("SELECT 1 FROM journal_partition WHERE id = 0 FOR NO KEY UPDATE")
            assert not trades(stuck) and trades(free)
        server.config_set("maxmemory", 0)
        eventually(lambda: faults.readiness(cluster) == 200, 30)
        assert trades(stuck) and cluster.running["worker"].poll() is None
        cluster.verify()

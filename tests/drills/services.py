"""Faults of the services underneath, and loads that could starve the writer."""

import contextlib
import os
import signal
import statistics
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from urllib.error import HTTPError
from urllib.request import urlopen

import psycopg
import redis

from tests.matching.engine.streams import dollars
from tests.support.servers import eventually

RESUME_SECONDS = 30
CLIENTS = 150
BUDGET = {"web": 25, "worker": 15, "beat": 0}
BUSY_DAY = 40_000  # quotes
CONNECTIONS = "SELECT application_name, count(*) FROM pg_stat_activity GROUP BY 1"


def readiness(cluster):
    try:
        return urlopen(f"{cluster.url}/readyz", timeout=RESUME_SECONDS).status
    except HTTPError as error:
        return error.code


def resumes(drill):
    started = time.monotonic()
    drill.await_trading(RESUME_SECONDS)
    drill.await_trading(RESUME_SECONDS)  # the first may have been answered before the fault
    seconds = time.monotonic() - started
    assert seconds < RESUME_SECONDS, seconds
    return f"trading resumed in {seconds:.0f} s"


def celery_writes_again(drill):
    with redis.Redis(port=drill.redis.port) as server:
        server.delete(*(f"chxoffice:partition:{number}:lease" for number in (0, 1)))
        eventually(lambda: server.keys("chxoffice:partition:*:lease"))
    eventually(lambda: readiness(drill.cluster) == 200)


def silence_redis(drill):
    """Every open connection is dropped without a word. New ones work."""
    drill.relay.drop()
    note = resumes(drill)
    celery_writes_again(drill)
    return note


def freeze_redis(drill):
    """New connections are silent too."""
    with frozen([drill.redis.process.pid]):
        note = resumes(drill)
        assert readiness(drill.cluster) == 503
    celery_writes_again(drill)
    return note


def lose_redis(drill):
    """Orders and deadlines go on, in processes that never knew Redis too."""
    drill.redis.stop()
    try:
        note = resumes(drill)
        drill.down_across_a_deadline()
        resumes(drill)
        seconds = statistics.median(timings(drill, 3))
        note += f"; an order takes {seconds * 1000:.0f} ms"
    finally:
        drill.redis.start()
    celery_writes_again(drill)
    return note


def freeze_postgres(drill):
    postmaster = int((drill.postgres.folder / "data" / "postmaster.pid").read_text().split()[0])
    sessions = drill.sql("SELECT pid FROM pg_stat_activity WHERE pid <> pg_backend_pid()")
    with frozen([postmaster, *(pid for (pid,) in sessions)]):
        started = time.monotonic()
        assert drill.cluster.call("alfa", "GET", "orders/?limit=1")[0] == 503
        seconds = time.monotonic() - started
        assert seconds < RESUME_SECONDS and readiness(drill.cluster) == 503
    return f"503 in {seconds:.0f} s; {resumes(drill)}"


@contextlib.contextmanager
def frozen(pids):
    def send(number):
        for pid in pids:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, number)

    send(signal.SIGSTOP)
    try:
        yield
    finally:
        send(signal.SIGCONT)


def burst(drill):
    """Each client gets every answer, within the budget, while a backup is made."""
    cluster, name, gate = drill.cluster, f"b{time.monotonic_ns()}", threading.Barrier(CLIENTS)

    def client(number):
        gate.wait()
        return [
            cluster.order("alfa", f"{name}-{number}", "buy", 100, "1.00", tif="ioc")[0],
            cluster.call("alfa", "GET", "events/?after=999999999.999999999&wait=1")[0],
            cluster.call("alfa", "GET", f"orders/{name}-{number}/")[0],
        ]

    most = Counter()
    with (
        ThreadPoolExecutor(CLIENTS + 1) as pool,
        psycopg.connect(drill.database_url, autocommit=True) as watcher,
    ):
        backup = pool.submit(cluster.command, "backup", f"{name}.zip")
        clients = [pool.submit(client, number) for number in range(CLIENTS)]
        while not all(each.done() for each in clients):
            most |= Counter(dict(watcher.execute(CONNECTIONS).fetchall()))
            time.sleep(0.1)
    answers = Counter(tuple(each.result()) for each in clients)
    assert answers == {(201, 200, 200): CLIENTS}, answers
    assert backup.result().returncode == 0, backup.result().stderr
    assert most["web"] and all(most[name] <= limit for name, limit in BUDGET.items()), most
    return f"at most {most['web']} connections for serve, {most['worker']} for the worker"


def timings(drill, seconds=0, until=lambda: True):
    """How long each order took that the clients sent in this time."""
    marks = [(trader, len(trader.timings)) for trader in drill.traders]
    time.sleep(seconds)
    eventually(until, 300, pause=0.5)
    return [each for trader, mark in marks for each in trader.timings[mark:]]


def ask_what_if(cluster, day, times):
    number = f"SR-CHX-2026-{time.monotonic_ns() % 10**6}"
    terms = {"description": "A drill", "path": "19(b)(3)(A)", "changes": {"protect_unlisted": True}}
    filing = cluster.post("counsel", "filings/", {"number": number, **terms})["id"]
    for _ in range(times):
        cluster.post("counsel", f"filings/{filing}/what-if/", {"days": [str(day)]})


def busy_day(drill):
    """A past day that is slow to replay. Every later `verify` pays for it, so there is one."""
    if days := drill.sql("SELECT days ->> 0 FROM filings_whatif LIMIT 1"):
        return days[0][0]
    day = drill.today()
    prices = [{"bid": dollars(1900 + n % 50), "ask": dollars(2100 - n % 50)} for n in range(1000)]
    quote = {"type": "quote", "symbol": "AAA", "bid_size": 100, "ask_size": 100}
    for _ in range(BUSY_DAY // len(prices)):
        drill.cluster.post("feed", "batch/", [quote | each for each in prices])
    drill.next_morning()
    return day


def five_what_ifs(drill):
    day = busy_day(drill)
    drill.await_trading()
    usual = timings(drill, 5)
    ask_what_if(drill.cluster, day, 5)
    unfinished = "SELECT 1 FROM filings_whatif WHERE status <> 'done'"
    loaded = timings(drill, until=lambda: not drill.sql(unfinished))
    usual += timings(drill, 5)  # before and after, since the machine may have other work
    ratios = [of(loaded) / of(usual) for of in (statistics.median, statistics.mean)]
    note = f"{len(loaded)} orders took {ratios[0]:.2f} times their usual median"
    note += f" of {statistics.median(usual) * 1000:.0f} ms, and {ratios[1]:.2f} times their mean"
    assert len(loaded) >= 30 and max(ratios) <= 2, note
    return note

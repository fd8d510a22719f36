"""Orders that are stored before they are answered."""

import contextlib
import itertools
import multiprocessing
import subprocess
import sys
import time
from functools import partial
from statistics import median
from urllib.request import urlopen

import psutil

from tests.bench import load, streams
from tests.bench.measuring import cluster, in_turn, orders, show
from tests.support.demo import ROOT
from tests.support.servers import eventually, free_port

EIGHT_SESSIONS = """
from matching.gateway.fix import services
alfa = User.objects.get(username="alfa")
for number in range(8):
    services.add(alfa, comp_id=f"ALFA-{number}", user=alfa)
"""
# Or each FIX session would begin by reading through the other loads' events.
CAUGHT_UP = "UPDATE gateway_fixsession SET cursor = (SELECT events FROM journal_partition)"


def processor_seconds(exchange):
    pids = {name: exchange.running[name].pid for name in ("web", "worker")}

    def used(pid):
        family = [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]
        return sum(sum(process.cpu_times()[:4]) for process in family)

    return {name: used(pid) for name, pid in (pids | {"PostgreSQL": exchange.database}).items()}


@contextlib.contextmanager
def empty_view():
    port, server = free_port(), ["granian", "--interface", "wsgi", "--no-log", "--workers", "2"]
    options = ["--blocking-threads", "8", "--port", str(port), "tests.bench.empty_view:application"]
    with subprocess.Popen([sys.executable, "-m", *server, *options], cwd=ROOT) as process:
        try:
            eventually(lambda: urlopen(f"http://127.0.0.1:{port}/", b"").status, ignoring=OSError)
            yield port
        finally:
            process.terminate()


def durable(folder, seconds=4):
    with cluster(folder) as exchange, empty_view() as yardstick:
        token, source, port = exchange.accounts["alfa"]["token"], orders("d"), exchange.port
        assert not exchange.command("shell", "-c", EIGHT_SESSIONS).returncode
        singles = (load.request("orders/", token, order) for order in source)
        hundreds = iter(lambda: list(itertools.islice(source, 100)), None)
        batches = (load.request("batch/", token, batch) for batch in hundreds)

        def watched():
            ready = multiprocessing.Event()
            readers = multiprocessing.Process(
                target=streams.subscribe, args=[port, "NNN", 200, ready]
            )
            readers.start()
            assert ready.wait(60)
            rate = load.run(port, singles, seconds, 64)[0]
            readers.kill()
            return rate

        def sixteen():
            rate, p99 = load.run(port, singles, seconds)
            slowest.append(p99)
            return rate

        loads = {
            "single orders, 16 connections": sixteen,
            "single orders, 64 connections": lambda: load.run(port, singles, seconds, 64)[0],
            "the same, with 200 subscribers": watched,
            "batches of 100": lambda: 100 * load.run(port, batches, seconds)[0],
            "FIX, 8 sessions": lambda: streams.over_fix(exchange.fix_port, token, source, seconds),
            "WebSocket, 8 sessions": lambda: streams.over_websockets(port, token, source, seconds),
        }
        costs, slowest = {}, []

        def measured(name):
            exchange.post("alfa", "controls/cancel-all/", {})
            exchange.sql(CAUGHT_UP)
            time.sleep(3)  # for the sweep to count what was cancelled
            before = processor_seconds(exchange)
            rate = loads[name]()
            spent = {n: used - before[n] for n, used in processor_seconds(exchange).items()}
            costs[name] = ", ".join(
                f"{n} {1e6 * s / rate / seconds:,.0f} us" for n, s in spent.items()
            )
            return rate

        load.run(port, singles, 2)
        empty, *rates = in_turn(
            3,
            lambda: load.run(yardstick, singles, seconds)[0],
            *(partial(measured, name) for name in loads),
        )
    for name, rate in zip(loads, rates, strict=True):
        beside = rates[1] if "subscribers" in name else empty
        show(name, rate / beside, f"{rate:,.0f}/s; {costs[name]}")
    print(f"  empty view {empty:,.0f}/s; p99 at 16 connections {median(slowest):.0f} ms")

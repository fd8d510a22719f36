"""python -m tests.bench [NAME...]. Each ratio is of medians, with its two sides taken in turn."""

import contextlib
import gc
import itertools
import json
import multiprocessing
import os
import random
import subprocess
import sys
import tempfile
import time
import tracemalloc
from datetime import date
from functools import partial
from http.cookiejar import CookieJar
from pathlib import Path
from statistics import median
from urllib.parse import urlencode
from urllib.request import HTTPCookieProcessor, build_opener, urlopen

import psutil
import psycopg

from chxoffice.core.calendar import TradingCalendar
from matching.engine import commands
from matching.files.management.commands.replay import reading
from tests.bench import flow, load, streams
from tests.matching.analysis import planted
from tests.matching.engine.harness import Pit
from tests.matching.engine.streams import dollars
from tests.support.cluster import Cluster
from tests.support.demo import ROOT
from tests.support.servers import Postgres, Redis, eventually, free_port

EIGHT_SESSIONS = """
from matching.gateway.fix import services
alfa = User.objects.get(username="alfa")
for number in range(8):
    services.add(alfa, comp_id=f"ALFA-{number}", user=alfa)
"""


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


def replay(folder):
    programs = {"ours": ["chxoffice", "replay"], "peer": ["tests.bench.peer"]}
    programs["today"] = [*programs["ours"], "--rules", "today"]

    def run(name):
        with (folder / name).open("w") as output:
            command = [sys.executable, "-m", *programs[name], folder / "flow.jsonl"]
            return timed(lambda: subprocess.run(command, stdout=output, cwd=ROOT, check=True))

    def fills(name):
        events = (json.loads(line) for line in (folder / name).open() if '"trade"' in line)
        return [(e["seq"], e["price"], e["quantity"], e["buy_id"], e["sell_id"]) for e in events]

    for depth in (1000, 20_000):
        flow.write(folder / "flow.jsonl", 400_000, depth)
        ours, peer, today = in_turn(7, *(partial(run, name) for name in programs))
        assert fills("ours") == fills("peer") == fills("today")
        show(f"replay, book of up to {depth:,}", peer / ours, f"{ours:.1f} s; peer {peer:.1f} s")
        show("the same, with today's rules", peer / today, f"{today:.1f} s")


def surveil(folder):
    """Against `replay`; then what is found in synthetic days, and in the file named by LOBSTER."""

    def run(name):
        command = [sys.executable, "-m", "chxoffice", name, folder / "flow.jsonl"]
        with (folder / name).open("w") as output:
            return timed(lambda: subprocess.run(command, stdout=output, cwd=ROOT, check=True))

    for per_second in (0, 20):
        flow.write(folder / "flow.jsonl", 400_000, 1000, per_second)
        ours, plain = in_turn(5, partial(run, "surveil"), partial(run, "replay"))
        name = f"surveil, commands with {'' if per_second else 'no '}times"
        show(name, ours / plain, f"{ours:.1f} s; replay {plain:.1f} s")
    for pattern, innocent in planted.LOOK_ALIKES.items():
        for planter in [pattern, *innocent]:
            days = [planted.alerts(planter, seed) for seed in range(1000, 1100)]
            right = [(pattern.__name__, "BAD")] if planter is pattern else []
            print(f"{planter.__name__:<40}{days.count(right):>7}  of {len(days)} days right")
    if path := os.environ.get("LOBSTER"):
        with reading(path) as stream:
            real = list(stream)
        counts = [len(planted.findings(planted.dealt(real, 200, seed))) for seed in range(20)]
        print(f"alerts in real flow, dealt to 200 members {len(counts)} ways: {counts}")


def resting_order(rng, id):
    buying, away = rng.random() < 0.5, rng.randint(1, 2000)
    terms = {
        "side": "buy" if buying else "sell",
        "price": dollars(5000 + (-away if buying else away)),
    }
    return {"type": "order", "symbol": "XYZ", "member": "M1", "id": id, "quantity": 100, **terms}


def book(folder):
    rng, ids = random.Random(1), itertools.count()

    def filled(size):
        exchange = Pit().exchange
        for _ in range(size):
            exchange.apply(commands.read(resting_order(rng, str(next(ids)))))
        return exchange, [id for _, id in exchange.markets["XYZ"].book.orders]

    def cost(exchange, resting):
        """Cancel an order from anywhere in the book, and add another."""
        work = []
        for _ in range(20_000):
            place = rng.randrange(len(resting))
            work.append({"type": "cancel", "symbol": "XYZ", "member": "M1", "id": resting[place]})
            resting[place] = str(next(ids))
            work.append(resting_order(rng, resting[place]))
        lines = [json.dumps(command) for command in work]
        return timed(
            lambda: [exchange.apply(commands.decode(line)) and None for line in lines]
        ) / len(lines)

    tracemalloc.start()
    sample = filled(200_000)
    size = tracemalloc.get_traced_memory()[0] // 200_000
    tracemalloc.stop()
    del sample
    small, large = filled(10_000), filled(1_000_000)
    gc.collect()
    few, many = in_turn(5, lambda: cost(*small), lambda: cost(*large))
    detail = f"{many * 1e6:.1f} us; {few * 1e6:.1f} us; {size} bytes an order"
    show("a command, 1,000,000 resting", many / few, detail)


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


def processor_seconds(exchange):
    pids = {name: exchange.running[name].pid for name in ("web", "worker")}

    def used(pid):
        family = [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]
        return sum(sum(process.cpu_times()[:4]) for process in family)

    return {name: used(pid) for name, pid in (pids | {"PostgreSQL": exchange.database}).items()}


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


def opening(folder, size=10_000):
    """From the stroke of the opening until every auction is on disk."""
    with cluster(folder, "today") as exchange:
        listing = folder / "securities.csv"
        listing.write_text("\n".join(["symbol,name", *(f"S{n},Stock {n}" for n in range(size))]))
        added = exchange.command("import_securities", listing, "--listing-market", "NYSE")
        assert not added.returncode, added.stderr
        day, times = date(2026, 12, 21), []
        for _ in range(3):
            day = TradingCalendar().next_trading_day(day)
            exchange.set_clock(f"{day}T08:00:00")
            for account, side in (("alfa", "buy"), ("bravo", "sell")):
                terms = {"type": "order", "side": side, "quantity": 100, "price": "20.00"}
                sent = [{**terms, "symbol": f"S{n}", "id": str(n)} for n in range(size)]
                for start in range(0, size, 1000):
                    exchange.post(account, "batch/", sent[start : start + 1000])
            assert exchange.get("alfa", "securities/S1/")["indicative_size"] == 100
            time.sleep(3)  # for the sweep to count them
            started = time.perf_counter()
            exchange.set_clock(f"{day}T08:30:00")
            eventually(lambda: exchange.get("alfa", f"securities/S{size - 1}/")["volume"])
            times.append(time.perf_counter() - started)
    show(f"{size:,} auctions, against 5 seconds", median(times) / 5, f"{median(times):.1f} s")


def history(folder, size=10_000):
    """Ten days alike; and on the last, a book that grows tenfold."""
    with cluster(folder) as exchange:
        source, day, times = orders("h"), date(2026, 12, 21), []

        def send(count):
            for _ in range(count // 1000):
                exchange.post("alfa", "batch/", list(itertools.islice(source, 1000)))

        def verify(day):
            return median(
                timed(lambda: exchange.command("verify", "--date", day).check_returncode())
                for _ in range(3)
            )

        for number in range(10):
            send(size)
            last, day = day, TradingCalendar().next_trading_day(day)
            exchange.set_clock(f"{day}T09:00:00")
            exchange.post("feed", "batch/", [{"type": "open", "symbol": "NNN"}])
            times += [verify(last)] if number in (0, 9) else []
        show(
            "verify --date, ten days stored",
            times[1] / times[0],
            f"{times[1]:.2f} s; {times[0]:.2f} s",
        )
        for count in (size, 9 * size):
            send(count)
            time.sleep(2)  # for the sweep to count them
            top = partial(exchange.get, "alfa", "securities/NNN/book/?depth=10")
            times.append(median(timed(top) for _ in range(101)))
    show(
        "top ten levels, ten times the orders",
        times[3] / times[2],
        f"{times[3] * 1e3:.1f} ms; {times[2] * 1e3:.1f} ms",
    )


def pages(folder):
    """All on one day and in one security, with the book cleared after each 20,000."""
    with cluster(folder) as exchange:
        source, stored, results = orders("p"), 0, []
        for size in (100_000, 1_000_000):
            while stored < size:
                exchange.post("alfa", "batch/", list(itertools.islice(source, 1000)))
                if (stored := stored + 1000) % 20_000 == 0:
                    exchange.post("alfa", "controls/cancel-all/", {})
            trade = exchange.get("alfa", "trades/?limit=1")["results"][0]["id"]
            case = exchange.post("alfa", "erroneous-reviews/", {"trade": trade, "reason": "x"})[
                "id"
            ]
            member, staff = signed_in(exchange, "alfa"), signed_in(exchange, "officer")
            measures = {
                "member's orders": partial(member, "/orders/"),
                "an order": partial(member, f"/orders/{size // 2}/"),
                "member's trades": partial(member, "/trades/"),
                "staff's orders": partial(staff, "/admin/trading/order/"),
                "staff's trades": partial(staff, "/admin/trading/trade/"),
                **{name: partial(staff, address) for name, address in finding(size, trade).items()},
                "officer's case": partial(staff, f"/admin/erroneous/review/{case}/change/"),
                "restart": partial(restart, exchange, source),
            }
            results.append({n: median(timed(m) for _ in range(5)) for n, m in measures.items()})
    for name, (few, many) in {
        name: [result[name] for result in results] for name in results[0]
    }.items():
        show(f"{name}, 1,000,000 orders", many / few, f"{many * 1e3:,.0f} ms; {few * 1e3:,.0f} ms")


def what_if(folder, days=20, size=100_000):
    """The same flow on each day, in which every marketable order would be refused."""
    lines = [{n: v for n, v in c.items() if n != "member"} for c in flow.commands(size)]
    with cluster(folder) as exchange:
        calendar, day, past = TradingCalendar(), date(2026, 12, 21), []
        for _ in range(days):
            exchange.post("feed", "batch/", [{"type": "open", "symbol": "NNN"}])
            for start in range(0, size, 1000):
                exchange.post("alfa", "batch/", lines[start : start + 1000])
            past.append(str(day))
            day = calendar.next_trading_day(day)
            exchange.set_clock(f"{day}T09:00:00")
        terms = {"number": "SR-CHX-1", "description": "x", "path": "19(b)(2)"}
        filing = exchange.post("counsel", "filings/", terms | {"repeals": ["XXA 2(b)(1)"]})["id"]
        worker = psutil.Process(exchange.running["worker"].pid)

        def run(days):
            """Seconds, and the most memory that one process held."""
            started, peak = time.perf_counter(), 0
            exchange.post("counsel", f"filings/{filing}/what-if/", {"days": days})
            with psycopg.connect(exchange.environment["DATABASE_URL"], autocommit=True) as database:
                while database.execute(
                    "SELECT 1 FROM filings_whatif WHERE status <> 'done'"
                ).rowcount:
                    with contextlib.suppress(psutil.NoSuchProcess):
                        peak = max([peak, *(job.memory_info().rss for job in worker.children())])
                    time.sleep(0.2)
                found = "SELECT report -> 'changed' FROM filings_whatif ORDER BY id DESC"
                assert database.execute(found).fetchone()[0] > len(days) * size // 20
            return time.perf_counter() - started, peak // 2**20

        (one, small), (every, large) = run(past[:1]), run(past)
    show(f"what-if, {days} days against one", every / one, f"{every:.0f} s; {one:.1f} s")
    show("the memory of one of its processes", large / small, f"{large} MB; {small} MB")


def finding(size, trade):
    """Search, and each filter at its worst: matching everything, or nothing."""
    orders, trades = "/admin/trading/order/?", "/admin/trading/trade/?"
    searches = {"a number": trade, "an id": f"p{size // 2}", "a member": "ALFA", "words": "no+such"}
    return {
        **{f"search, {name}": f"/admin/search/?q={text}" for name, text in searches.items()},
        "search, a time": "/admin/search/?q=trade+in+NNN+around+9:00",
        "orders, every filter": f"{orders}since=2026-12-21&member=ALFA&symbol=NNN&status=filled",
        "orders, an idle symbol": f"{orders}symbol=AAA",
        "orders, an idle member": f"{orders}member=BRVO&until=2026-12-21",
        "orders, a rare status": f"{orders}status=routed",
        "trades, every filter": f"{trades}since=2026-12-21&member=ALFA&symbol=NNN&status=executed",
        "trades, void": f"{trades}status=void",
        "audit log": "/admin/core/auditentry/?member=ALFA&symbol=NNN",
        "case queue": "/admin/cases/",
        "Today": "/admin/",
        "a member's page": "/admin/members/member/ALFA/change/",
        "a security's page": "/admin/securities/security/NNN/change/",
        "a rule's page": "/rules/xxa-4-c-1/",
    }


def restart(exchange, source):
    exchange.kill("worker")
    exchange.start("worker")
    order = next(source)
    eventually(lambda: exchange.call("alfa", "POST", "orders/", order)[0] != 202)


def signed_in(exchange, account):
    opener = build_opener(HTTPCookieProcessor(jar := CookieJar()))
    opener.open(f"{exchange.url}/sign-in/")
    form = {"username": account, "password": exchange.accounts[account]["password"]}
    form["csrfmiddlewaretoken"] = next(iter(jar)).value
    opener.open(f"{exchange.url}/sign-in/", urlencode(form).encode())
    return lambda address: opener.open(exchange.url + address).read()


BENCHMARKS = {
    "replay": replay,
    "surveil": surveil,
    "book": book,
    "durable": durable,
    "opening": opening,
    "history": history,
    "pages": pages,
    "what-if": what_if,
}
for name in sys.argv[1:] or BENCHMARKS:
    with tempfile.TemporaryDirectory() as folder:
        BENCHMARKS[name](Path(folder))

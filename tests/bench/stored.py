"""A running exchange that holds a great deal."""

import contextlib
import itertools
import time
from datetime import date
from functools import partial
from http.cookiejar import CookieJar
from statistics import median
from urllib.parse import urlencode
from urllib.request import HTTPCookieProcessor, build_opener

import psutil
import psycopg

from chxoffice.core.calendar import TradingCalendar
from tests.bench import flow
from tests.bench.measuring import cluster, in_turn, orders, show, timed
from tests.support.servers import eventually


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
    """Ten days alike; and on the last, two books, one ten times the other."""
    with cluster(folder) as exchange:
        source, day, times = orders("h"), date(2026, 12, 21), []

        def send(count, symbol="NNN"):
            for _ in range(count // 1000):
                batch = [order | {"symbol": symbol} for order in itertools.islice(source, 1000)]
                exchange.post("alfa", "batch/", batch)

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
        exchange.post("feed", "batch/", [{"type": "open", "symbol": "AAA"}])
        send(size, "AAA")
        send(10 * size)
        tops = (f"securities/{symbol}/book/?depth=10" for symbol in ("AAA", "NNN"))
        few, many = in_turn(201, *(partial(timed, partial(exchange.get, "alfa", t)) for t in tops))
    detail = f"{many * 1e3:.1f} ms; {few * 1e3:.1f} ms"
    show("top ten levels, ten times the orders", many / few, detail)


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

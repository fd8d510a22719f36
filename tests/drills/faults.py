"""Each fault is done to the drill's own processes, on loopback, while clients trade."""

import contextlib
import signal
import time
from datetime import datetime, timedelta

import psycopg
from celery import Celery

from chxoffice.core import calendar
from tests.drills.load import Trader
from tests.support.servers import eventually


class Drill:
    def __init__(self, cluster, postgres, redis):
        self.cluster, self.postgres, self.redis = cluster, postgres, redis

    def round(self, fault, seed):
        accounts = ("alfa", "bravo", "charlie")
        self.traders = [Trader(self.cluster, a, f"{seed}{a[0]}") for a in accounts]
        for trader in self.traders:
            trader.start()
        try:
            self.await_trading()
            FAULTS[fault](self)
            self.await_trading()
        finally:
            for trader in self.traders:
                trader.stopping.set()
            for trader in self.traders:
                trader.join()
        for trader in self.traders:
            trader.check()
        self.cluster.verify()

    def await_trading(self):
        """Every client has two more orders answered, with no help from anyone."""
        counts = [len(trader.orders) for trader in self.traders]
        pairs = list(zip(self.traders, counts, strict=True))
        eventually(lambda: all(t.faults or len(t.orders) >= n + 2 for t, n in pairs), 90)

    def sql(self, statement, *parameters):
        with psycopg.connect(self.cluster.environment["DATABASE_URL"]) as database:
            cursor = database.execute(statement, parameters)
            return cursor.fetchall() if cursor.description else None

    def bounce(self, *names):
        self.cluster.kill(*names)
        self.cluster.start(*names)

    def freeze_worker(self):
        self.cluster.signal("worker", signal.SIGSTOP)
        self.cluster.start("stand-in")
        self.await_trading()
        self.cluster.signal("worker", signal.SIGCONT)
        self.await_trading()
        self.cluster.kill("stand-in")

    def freeze_inside_a_commit(self):
        """For longer than PostgreSQL lets a transaction idle, with a cancel alone in its batch."""
        cluster, id = self.cluster, f"f{time.monotonic_ns()}"
        assert cluster.order("alfa", id, "buy", 100, "1.00")[1]["status"] == "open"
        with self.paused(), psycopg.connect(cluster.environment["DATABASE_URL"]) as blocker:
            blocker.execute("LOCK trading_event IN SHARE MODE")
            assert cluster.call("alfa", "DELETE", f"orders/{id}/")[0] == 202
            eventually(lambda: self.sql("SELECT 1 FROM pg_locks WHERE NOT granted"))
            cluster.signal("worker", signal.SIGSTOP)
        time.sleep(33)
        cluster.signal("worker", signal.SIGCONT)
        eventually(lambda: cluster.get("alfa", f"orders/{id}/")["status"] == "cancelled")
        assert not self.sql("SELECT 1 FROM journal_record WHERE faulty")

    @contextlib.contextmanager
    def paused(self):
        with contextlib.ExitStack() as stack:
            for trader in self.traders:
                stack.enter_context(trader.turn)
            yield

    def restart(self, server):
        server.stop()
        time.sleep(1)
        server.start()

    def deliver_twice(self):
        with Celery(broker=self.redis.url(), fixups=[], set_as_current=False) as sender:
            for _ in range(2):
                sender.send_task("chxoffice.core.tasks.sweep")
                sender.send_task("matching.journal.tasks.write", [0])

    def corrupt_snapshot(self):
        self.sql("UPDATE journal_snapshot SET data = overlay(data placing 'junk' from 20)")
        self.bounce("worker")

    def down_until(self, moment):
        names = list(self.cluster.running)
        self.cluster.kill(*names)
        self.sql("UPDATE core_sandboxclock SET reading = %s", moment)
        self.cluster.start(*names)

    def now(self):
        return self.sql("SELECT reading FROM core_sandboxclock")[0][0]

    def down_across_the_close(self):
        # An id is good for one day, so a client stops asking again before the date changes.
        today = self.now().astimezone(calendar.CHICAGO).date()
        self.down_until(calendar.at(today, datetime.min.time().replace(hour=16)))
        eventually(lambda: not self.sql("SELECT 1 FROM trading_order WHERE open > 0"))
        self.await_trading()
        for trader in self.traders:
            trader.stopping.set()
            trader.join()
            trader.check()
        morning = calendar.at(calendar.TradingCalendar().next_trading_day(today)) + timedelta(
            hours=9
        )
        self.cluster.set_clock(morning.isoformat())
        self.cluster.post(
            "feed", "batch/", [{"type": "open", "symbol": s} for s in ("AAA", "BBB", "NNN")]
        )
        self.traders = [Trader(self.cluster, t.account, f"{t.prefix}next") for t in self.traders]
        for trader in self.traders:
            trader.start()

    def down_across_a_deadline(self):
        id, cluster = f"x{time.monotonic_ns()}", self.cluster
        cluster.order("bravo", id, "sell", 100, "1.00", tif="ioc")
        cluster.order("bravo", f"{id}s", "sell", 100_000, "30.00")
        bought = cluster.order("alfa", id, "buy", 100, "30.00")[1]
        cluster.call("bravo", "DELETE", f"orders/{id}s/")
        request = {"trade": bought["events"][-1]["trade"], "reason": "A drill"}
        case = f"erroneous-reviews/{cluster.post('alfa', 'erroneous-reviews/', request)['id']}/"
        cluster.post("officer", f"{case}decision/", {"outcome": "stands", "reasons": "A drill"})
        self.down_until(self.now() + timedelta(minutes=31))
        eventually(lambda: cluster.get("alfa", case)["closed_at"], ignoring=OSError)


FAULTS = {
    "freeze inside a commit": Drill.freeze_inside_a_commit,
    "kill the web server": lambda drill: drill.bounce("web"),
    "kill the worker": lambda drill: drill.bounce("worker"),
    "kill beat": lambda drill: drill.bounce("beat"),
    "kill all": lambda drill: drill.bounce("web", "worker", "beat"),
    "freeze a worker": Drill.freeze_worker,
    "restart Redis empty": lambda drill: drill.restart(drill.redis),
    "restart PostgreSQL": lambda drill: drill.restart(drill.postgres),
    "deliver tasks twice": Drill.deliver_twice,
    "corrupt the snapshots": Drill.corrupt_snapshot,
    "down across the close": Drill.down_across_the_close,
    "down across a deadline": Drill.down_across_a_deadline,
}

"""Each fault is done to the drill's own processes, on loopback, while clients trade."""

import contextlib
import itertools
import random
import signal
import time
from datetime import datetime, timedelta

import psycopg
from celery import Celery

from chxoffice.core import calendar
from tests.drills import services
from tests.drills.load import Trader
from tests.drills.sessions import Broker, Streamer
from tests.support.servers import eventually

CLIENTS = (Trader, "alfa"), (Streamer, "bravo"), (Broker, "charlie"), (Trader, "charlie")


class Drill:
    def __init__(self, cluster, postgres, redis, relay=None):
        self.cluster, self.postgres, self.redis, self.relay = cluster, postgres, redis, relay
        self.database_url, self.sql = cluster.environment["DATABASE_URL"], cluster.sql

    def round(self, fault, seed):
        """What the fault measured, if anything."""
        self.traders = [
            kind(self.cluster, a, f"{seed}{a[0]}{kind.__name__}") for kind, a in CLIENTS
        ]
        for trader in self.traders:
            trader.start()
        try:
            self.await_trading()
            note = FAULTS[fault](self)
            self.await_trading()
        finally:
            for trader in self.traders:
                trader.stopping.set()
            for trader in self.traders:
                trader.join()
        for trader in self.traders:
            trader.check()
        self.cluster.verify()
        return note

    def await_trading(self, seconds=90):
        """Every client has two more orders answered, with no help from anyone."""
        counts = [len(trader.orders) for trader in self.traders]
        pairs = list(zip(self.traders, counts, strict=True))
        eventually(lambda: all(t.faults or len(t.orders) >= n + 2 for t, n in pairs), seconds)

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
        with self.paused(), psycopg.connect(self.database_url) as blocker:
            blocker.execute("LOCK journal_partition IN SHARE MODE")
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

    def today(self):
        return self.now().astimezone(calendar.CHICAGO).date()

    def down_across_the_close(self):
        self.down_until(calendar.at(self.today(), datetime.min.time().replace(hour=16)))
        eventually(lambda: not self.sql("SELECT 1 FROM trading_order WHERE open > 0"))
        self.await_trading()
        self.next_morning()

    def next_morning(self):
        # An id is good for one day, so a client stops asking again before the date changes.
        today = self.today()
        for trader in self.traders:
            trader.stopping.set()
            trader.join()
        for trader in self.traders:  # only now: another's order could still have filled its own
            trader.check()
        morning = calendar.at(calendar.TradingCalendar().next_trading_day(today)) + timedelta(
            hours=9
        )
        self.cluster.set_clock(morning.isoformat())
        self.cluster.post(
            "feed", "batch/", [{"type": "open", "symbol": s} for s in ("AAA", "BBB", "NNN")]
        )
        self.traders = [type(t)(self.cluster, t.account, f"{t.prefix}next") for t in self.traders]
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
    "Redis goes silent": services.silence_redis,
    "freeze Redis": services.freeze_redis,
    "Redis away for good": services.lose_redis,
    "freeze PostgreSQL": services.freeze_postgres,
    "a burst of 150 clients": services.burst,
    "five what-if runs": services.five_what_ifs,
}
COSTLY = {"freeze inside a commit", "freeze PostgreSQL", "five what-if runs"}


def programme(faults, rounds, seed):
    """Shuffled passes through the faults. Every second one leaves out those that take longest."""
    rng = random.Random(seed)
    passes = itertools.cycle([faults, [fault for fault in faults if fault not in COSTLY]])
    shuffled = (fault for each in passes for fault in rng.sample(each, len(each)))
    return list(itertools.islice(shuffled, rounds))

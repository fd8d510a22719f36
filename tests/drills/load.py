"""Clients that keep trading through a fault, and remember every answer."""

import random
import threading
import time
from http.client import HTTPException

from tests.matching.engine.streams import dollars

PATIENCE_SECONDS = 90
SYMBOLS = ("AAA", "BBB", "NNN")


class Trader(threading.Thread):
    def __init__(self, cluster, account, seed):
        super().__init__(daemon=True)
        self.cluster, self.account, self.rng = cluster, account, random.Random(seed)
        self.prefix, self.stopping = f"{seed}-", threading.Event()
        self.orders, self.cancels, self.heard, self.faults = {}, set(), [], []
        self.cursor, self.turn = "0", threading.Lock()
        self.timings = []

    def call(self, method, route, body=None):
        """The same request until it is answered, as the API's documentation says to."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while time.monotonic() < deadline:
            try:
                status, answer = self.cluster.call(self.account, method, route, body)
                if status not in (202, 503):
                    return status, answer
            except (OSError, HTTPException):
                pass
            time.sleep(0.2)
        raise TimeoutError(f"{method} {route} was never answered")

    def run(self):
        try:
            while not self.stopping.wait(0.1):
                with self.turn:
                    self.trade()
                    self.listen()
        except Exception as error:
            self.faults.append(error)

    def trade(self):
        rng = self.rng
        id = f"{self.prefix}{len(self.orders)}"
        terms = {"side": rng.choice(["buy", "sell"]), "price": dollars(rng.randint(1995, 2005))}
        terms |= {"id": id, "symbol": rng.choice(SYMBOLS), "quantity": 100 * rng.randint(1, 5)}
        started = time.monotonic()
        answer = self.place(terms)
        self.timings.append(time.monotonic() - started)
        assert answer["status"] != "rejected" or answer["reason"] in ("closed", "not_open"), answer
        self.orders[id] = answer
        if answer["status"] == "open" and rng.random() < 0.5 and self.cancel(terms):
            self.cancels.add(id)

    def place(self, terms):
        return self.call("POST", "orders/", terms)[1]

    def cancel(self, terms):
        status, answer = self.call("DELETE", f"orders/{terms['id']}/")
        assert status in (200, 422), answer
        return status == 200

    def listen(self):
        while events := self.call("GET", f"events/?after={self.cursor}")[1]["results"]:
            self.heard += events
            self.cursor = events[-1]["cursor"]

    def check_heard(self, stored):
        self.listen()
        told = [[{**event, "cursor": None} for event in feed] for feed in (self.heard, stored)]
        assert sorted(map(str, told[0])) == sorted(map(str, told[1]))

    def check(self):
        """No answered order is lost or doubled, no cancel undone, and the feed has no gap."""
        assert not self.faults, self.faults
        self.check_heard(self.cluster.events(self.account))
        by_id, link = {}, "orders/?limit=1000"
        while link:
            page = self.call("GET", link)[1]
            for order in page["results"]:
                assert by_id.setdefault(order["id"], order) is order, f"{order['id']} is doubled"
            link = page["next"] and page["next"].partition("/api/v1/")[2]
        assert {id for id in by_id if id.startswith(self.prefix)} == self.orders.keys()
        for id, answer in self.orders.items():
            assert by_id[id]["filled"] >= answer["filled"], id
        assert {by_id[id]["status"] for id in self.cancels} <= {"cancelled"}

"""After any sequence of rulings, the trades, the reports and the latest notices agree."""

import csv
import io
import random
import re
from collections import Counter
from datetime import timedelta
from decimal import Decimal

import pytest

from chxoffice.core import clock
from chxoffice.core.calendar import CHICAGO
from tests.reviews.helpers import trade

ACCOUNTS = ("alfa", "bravo", "charlie")
STATED = re.compile(r"Trade (\d+) at .* In force now: (.*)\.$", re.MULTILINE)


class Docket:
    """It tries steps at random. Many are out of turn, and must then change nothing."""

    def __init__(self, office, seed):
        self.office, self.rng, self.done = office, random.Random(seed), Counter()
        self.trades = [trade(office, "a", quantity=500), trade(office, "b", seller="charlie")]

    def post(self, account, route, **fields):
        response = self.office.api(account).client.post(
            f"/api/v1/{route}/", fields, content_type="application/json"
        )
        assert response.status_code in (201, 400, 403, 404, 422), response.content
        self.done[re.sub(r"/\d+", "", route)] += response.status_code == 201
        return response.status_code == 201 and response.json()["id"]

    def pick(self, route, *stages):
        """Usually a case that is at one of these stages."""
        listed = self.office.api("secretary").get(f"{route}/")["results"]
        if self.rng.random() < 0.8:
            listed = [case for case in listed if case["status"] in stages] or listed
        return f"{route}/{self.rng.choice(listed)['id'] if listed else 0}"

    def ruling(self):
        changes = [{"price": "19.50"}, {"price": "19.00"}, {"quantity": 200}, {"symbol": "AAA"}]
        modify = {"outcome": "modify", "confirmed": True, **self.rng.choice(changes)}
        return self.rng.choice([{"outcome": "stands"}, {"outcome": "void"}, modify, modify])

    def review(self):
        number, fills = self.rng.choice(self.trades), self.rng.random() < 0.5
        self.post("alfa", "erroneous-reviews", trade=number, reason="x", all_fills=fills)

    def decide(self):
        step = self.rng.choice(["decision", "decision", "correction"])
        self.post(
            "officer",
            f"{self.pick('erroneous-reviews', 'pending', 'decided')}/{step}",
            reasons="x",
            **self.ruling(),
        )

    def disrupt(self):
        now = clock.now().isoformat()
        period = {"starts": "2026-12-21T09:00", "ends": now, "detected_at": now}
        case = f"disruptions/{self.post('ceo', 'disruptions', description='x', **period)}"
        self.post("ceo", f"{case}/decision", finding="investors", reasons="x", **self.ruling())
        if self.rng.random() < 0.3:
            self.post("ceo", f"{case}/correction", reasons="x", **self.ruling())

    def appeal(self):
        case = self.pick(
            self.rng.choice(["erroneous-reviews", "disruptions"]), "decided", "appeal_decided"
        )
        self.post(self.rng.choice(["alfa", *ACCOUNTS]), f"{case}/appeals", reasons="x")

    def vote(self):
        ruling, case = (
            self.ruling(),
            self.pick("erroneous-reviews", "under_appeal", "before_committee"),
        )
        if ruling["outcome"] == "modify":
            del ruling["outcome"]
        motion = self.rng.choice(
            [{"vote": "affirm"}, {"vote": "reverse"}, {"vote": "modify", **ruling}]
        )
        for voter in ("floor1", "floor2", "floor3"):
            self.post(voter, f"{case}/votes", reasons="x", **motion)

    def unwind(self):
        case = self.post("alfa", "unwinds", trade=self.rng.choice(self.trades), reason="x")
        for account in ("bravo", "charlie"):
            self.post(account, f"unwinds/{case or 0}/response", response="agree")
        outcome = self.rng.choice(["approve", "disapprove", "disapprove"])
        self.post("officer", f"unwinds/{case or 0}/decision", outcome=outcome, reasons="x")

    def wait(self):
        later = clock.now().astimezone(CHICAGO) + timedelta(minutes=self.rng.choice([1, 12]))
        self.office.set_clock(f"{later:%Y-%m-%d %H:%M}")

    def step(self):
        steps = [self.review, self.decide, self.disrupt, self.appeal, self.vote, self.unwind]
        self.rng.choices([*steps, self.wait], [3, 5, 2, 7, 6, 1, 1])[0]()


def report(api, name):
    data = api.client.get(f"/api/v1/reports/{name}.csv").getvalue().decode("utf-8-sig")
    return list(csv.DictReader(io.StringIO(data)))


def in_words(row):
    terms = f"{int(row['quantity']):,} {row['symbol']} at ${row['price']}"
    return "void" if row["status"] == "void" else terms


def check(api):
    rows = api.get("trades/")["results"]
    trades = {row["id"]: in_words(row) for row in rows}
    assert {int(row["trade"]): in_words(row) for row in report(api, "trades")} == trades
    live = [row for row in rows if row["status"] != "void"]
    cash = sum(Decimal(row["price"]) * row["quantity"] for row in live)
    assert sum(abs(Decimal(row["net_cash"])) for row in report(api, "statement")) == cash

    notices = [notice["body"] for notice in reversed(api.get("notices/?limit=1000")["results"])]
    told = {int(number): words for body in notices for number, words in STATED.findall(body)}
    untold = {row["id"]: in_words(row["original"] | {"status": ""}) for row in rows}
    assert untold | told == trades
    if notices and re.search(r"trades? stands?\.", notices[-1]):
        assert all(words == untold[int(n)] for n, words in STATED.findall(notices[-1]))
    return Counter(row["symbol"] for row in live for _ in range(row["quantity"]))


@pytest.mark.sqlite_only
@pytest.mark.parametrize("seed", [2, *(pytest.param(n, marks=pytest.mark.drill) for n in (1, 3))])
def test_trades_reports_and_notices_agree(office, seed):
    docket = Docket(office, seed)
    docket.review()
    for _ in range(35):
        docket.step()
        volumes, *_ = [check(office.api(name)) for name in ACCOUNTS]  # ALFA is in every trade
        listed = office.api(None).get("securities/")["results"]
        assert Counter({row["symbol"]: row["volume"] for row in listed}) == volumes
    assert docket.done["erroneous-reviews/votes"] and docket.done["disruptions/decision"]
    office.verify()

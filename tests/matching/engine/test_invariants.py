"""What must always hold, in every model, with controls, halts, queues and replaces mixed in.

The auditor knows the commands and the events, and nothing of the engine's state.
"""

import random
from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import product

import pytest

from chxoffice.rulebook import filed
from matching.engine import commands, revisions, snapshot, wire
from matching.engine.prices import DOLLAR, Price
from matching.journal.engine_inputs import filed_parameters
from tests.matching.engine.harness import new_exchange
from tests.matching.engine.streams import MODELS, mixed_stream

SPECIALIST = MODELS["specialist"]["specialist"]
ARTICLES = {"ebook": "XXA ", "matching_system": "20 ", "specialist": "XX", "dpm": "CBOE "}


@dataclass
class Open:
    member: str
    buying: bool
    short: bool
    agency: bool
    quantity: int
    open: int
    limit: int | None
    controls: dict  # its firm's, when it last arrived
    queued: bool = False

    def accepts(self, price):
        return not self.limit or (price <= self.limit if self.buying else price >= self.limit)


class Auditor:
    def __init__(self, model):
        self.model, self.multiplier = model, 100 if model == "dpm" else 1
        self.orders, self.controls, self.holds = {}, {}, set()
        self.market_halt_ends = None
        self.last, self.rising, self.tested = None, False, False
        self.seen = Counter()

    def hear(self, command, events):
        now, kind = datetime.fromisoformat(command["at"]), command["type"]
        hold = command.get("source", "feed")
        if kind == "member":
            self.controls[command["member"]] = command
        elif kind == "security":
            self.tested = command["listing_market"] != "NASDAQ" and self.model != "dpm"
        elif kind == "halt":
            self.holds.add(hold)
        elif kind == "resume":
            self.holds.discard(hold)
        elif kind == "market_halt":
            self.market_halt_ends = now + self.market_halt_lasts(now)
        elif kind == "market_resume":
            self.market_halt_ends = None
        elif kind == "print":
            self.sale(Price.parse(command["price"]))
        halted = self.holds or (self.market_halt_ends and now < self.market_halt_ends)
        self.seen["several halts"] += len(self.holds) > 1
        for event in events:
            self.seen[event.get("reason") or event["event"]] += 1
            assert not (halted and event["event"] == "trade"), "a trade in a halt"
            self.check_citation(event["rule"])
            self.note(command, event)

    def market_halt_lasts(self, now):
        return timedelta(minutes=60)

    def check_citation(self, rule):
        assert rule in filed.rules()
        shared = ("IX 10A", "XVII", *(["20 8(e)(5)"] if self.model == "ebook" else []))
        assert rule in shared or rule.startswith(ARTICLES[self.model])
        assert self.model == "ebook" or not rule.startswith("XXA")

    def note(self, command, event):
        order, price = self.orders.get(event.get("id")), event.get("price")
        price = price and Price.parse(price)
        match event["event"]:
            case "accepted":
                agency = command.get("capacity") == "agency" or command.get("account_type") in (
                    *"AIJKUY",
                )
                member, side, size = event["member"], event["side"], event["quantity"]
                terms = side == "buy", side == "sell_short", agency, size, size, price
                self.orders[event["id"]] = Open(member, *terms, self.controls.get(member, {}))
                if side == "cross":
                    self.orders[event["id"]].buying = None
            case "replaced":
                order.open += event["quantity"] - order.quantity
                order.quantity, order.limit = event["quantity"], price
                if not event["kept_place"]:
                    order.queued, order.controls = False, self.controls.get(order.member, {})
            case "queued":
                order.queued = True
            case "released":
                order.queued = event["queued"]
            case "cancelled" | "routed" if event.get("reason") != "yielded":
                order.open -= event["quantity"]
                assert order.open == 0 or (event["event"] == "routed" and order.open > 0)
            case "trade":
                self.trade(event, price)

    def trade(self, event, price):
        self.seen["in its place"] += "dealer's place" in event.get("allocation", "")
        sides = [
            (True, event["buyer"], event["buy_id"]),
            (False, event["seller"], event["sell_id"]),
        ]
        is_cross = event["buy_id"] == event["sell_id"]
        for buying, member, id in sides:
            now = self.controls.get(member, {})
            assert not (now.get("suspended") or now.get("blocked")), "a stopped member traded"
            if now.get("prevent_self_trade") and not is_cross:
                assert event["buyer"] != event["seller"], "a member traded with itself"
            order = self.orders.get(id)
            if self.model == "specialist" and (
                order is None or (member == SPECIALIST and not order.agency)
            ):
                self.check_no_customer_is_passed(buying, price, {event["buy_id"], event["sell_id"]})
        for id in {event["buy_id"], event["sell_id"]} - {None}:
            self.fill(self.orders[id], event["quantity"], price)
        self.sale(price)

    def fill(self, order, quantity, price):
        order.open -= quantity
        assert order.open >= 0 < quantity
        assert order.buying is None or order.accepts(price), "a fill broke its limit"
        assert not self.is_barred(order, price), "a short sale at a barred price"
        assert order.quantity <= (order.controls.get("max_quantity") or order.quantity)
        # A firm that has since raised its limit has said that the order may be worth more.
        limits = [c.get("max_value") for c in (order.controls, self.controls.get(order.member, {}))]
        if all(limits):
            assert order.quantity * price * self.multiplier <= max(limits) * DOLLAR

    def check_no_customer_is_passed(self, buying, price, parties):
        self.seen["dealer's trade"] += 1
        for id, order in self.orders.items():
            waiting = order.open and order.buying == buying and id not in parties
            own = order.member == SPECIALIST and not order.agency
            if waiting and not own and (order.agency or not order.queued):
                assert not order.accepts(price) or self.is_barred(order, price), f"{id} was passed"

    def is_barred(self, order, price):
        permitted = self.last and (price > self.last or (price == self.last and self.rising))
        return order.short and self.tested and not permitted

    def sale(self, price):
        if self.last and price != self.last:
            self.rising = price > self.last
        self.last = price


def apply(exchange, command):
    return wire.to_builtins(exchange.apply(commands.read(command)))


def audit(model, seed, length=1000):
    exchange, auditor = new_exchange(), Auditor(model)
    for command in mixed_stream(model, seed, length):
        auditor.hear(command, apply(exchange, command))
        auditor.orders = {id: order for id, order in auditor.orders.items() if order.open}
        resting = {o.id: o.open for o in exchange.markets["XYZ"].book.orders.values()}
        assert resting == {id: o.open for id, o in auditor.orders.items()}, "shares were lost"
    return auditor.seen


@pytest.mark.parametrize("model", MODELS)
def test_shares_limits_controls_halts_and_customers_are_respected(model):
    seen = sum(
        (audit(model, seed) for seed in range(24 if model == "specialist" else 8)), Counter()
    )
    met = ["trade", "replaced", "value_limit", "size_limit", "self_trade", "suspended"]
    met += ["halted", "several halts"]
    if model == "specialist":
        met += ["dealer's trade", "in its place", "fill_due", "fill_owed", "released", "short_sale"]
    assert min(seen[name] for name in met) > 0, seen


@pytest.mark.parametrize(
    ("correction", "model", "complaint"),
    [
        ("real_value", "dpm", "max"),
        ("separate_halts", "ebook", "a trade in a halt"),
        ("own_citations", "matching_system", "startswith"),
        ("self_trade_stops_all", "matching_system", "traded with itself"),
        ("customers_first", "specialist", "was passed"),
        ("manual_trades_checked", "specialist", "was passed|barred price|with itself"),
        ("stopped_dealers_stop", "specialist", "a stopped member traded"),
    ],
)
def test_the_auditor_would_notice(monkeypatch, correction, model, complaint):
    monkeypatch.setattr(revisions.CORRECTIONS[revisions.NEWEST], correction, False)
    with pytest.raises(AssertionError, match=complaint):
        for seed in range(40):
            audit(model, seed)


@pytest.mark.parametrize(("model", "revision"), list(product(MODELS, (1, 2))))
def test_a_snapshot_at_any_point_changes_nothing(model, revision):
    """Under revision 1, the exchange is upgraded somewhere on the way."""
    for seed in range(3):
        steady, restarted, rng = new_exchange(), new_exchange(), random.Random(seed)
        stream = list(mixed_stream(model, seed, 500))
        stream.insert(rng.randrange(len(stream)), {"type": "rules", "set": {"revision": 2}})
        for command in [{"type": "rules", "set": {"revision": revision}}, *stream]:
            if rng.random() < 0.3:
                calendar = restarted.calendar
                restarted = snapshot.load(snapshot.dump(restarted), filed_parameters())
                restarted.calendar = calendar
            assert apply(restarted, command) == apply(steady, command)
        assert snapshot.dump(restarted) == snapshot.dump(steady)

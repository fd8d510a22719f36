"""What must always hold under today's rules, seen from commands and events alone."""

import random
from collections import Counter
from datetime import date, datetime, time, timedelta

import pytest

from matching.engine import snapshot
from matching.engine.prices import Price
from matching.engine.rules.bands import Bands
from matching.engine.rules.restriction import Restriction
from matching.journal.engine_inputs import filed_parameters
from tests.matching.engine.harness import new_exchange
from tests.matching.engine.streams import todays_stream
from tests.matching.engine.test_invariants import Auditor, apply

MODELS = ["ebook", "matching_system"]


class TodaysAuditor(Auditor):
    """It follows the bands, the pause, the restriction and each order's working price."""

    def __init__(self, model):
        super().__init__(model)
        self.day, self.now = date.min, None
        self.bands = self.paused_until = self.away_bid = self.auction = None
        self.restricted = False  # the stream has two days, and a restriction lasts for both
        self.working, self.bids, self.hidden, self.shown_above = {}, {}, set(), set()

    def hear(self, command, events):
        self.now, self.auction = datetime.fromisoformat(command["at"]), None
        if self.now.date() != self.day:
            self.day, self.bands, self.away_bid = self.now.date(), None, None
        if command["type"] == "quote":
            self.away_bid = command.get("bid") and Price.parse(command["bid"])
        super().hear(command, events)
        self.orders = {id: order for id, order in self.orders.items() if order.open}
        shown = {id: o for id, o in self.orders.items() if id not in self.hidden}
        self.bids = {
            id: self.working[id] or 0 for id, o in shown.items() if o.buying and o.open > 99
        }
        best = max([self.away_bid or 0, *self.bids.values()])
        self.shown_above |= {id for id, o in shown.items() if (self.working[id] or 0) > best}

    def market_halt_lasts(self, now):
        return timedelta(minutes=15 * (now.time() < time(14, 25)))

    def check_citation(self, rule):
        if not rule.startswith("MR "):
            super().check_citation(rule)

    def is_barred(self, order, price):
        return False

    def note(self, command, event):
        id, price = event.get("id"), event.get("price") and Price.parse(event["price"])
        match event["event"]:
            case "bands":
                self.bands = event["lower"] and [Price.parse(event[k]) for k in ("lower", "upper")]
            case "paused":
                self.paused_until = datetime.fromisoformat(event["until"])
            case "restricted":
                self.restricted = True
            case "auction":
                self.auction = price
            case "accepted" | "repriced":
                self.working[id] = price
                if event["event"] == "accepted" and command.get("display") == 0:
                    self.hidden.add(id)
            case "replaced" if not event["kept_place"]:
                self.working[id] = price
                self.shown_above.discard(id)
                self.bids.pop(id, None)
            case "trade":
                self.check_trade(event, price)
        super().note(command, event)

    def check_trade(self, event, price):
        assert not (self.paused_until and self.now < self.paused_until), "a trade in a pause"
        if self.bands:
            assert self.bands[0] <= price <= self.bands[1], "a trade outside the bands"
            self.seen["at a band"] += price in self.bands
        if event["rule"] == "MR 3":
            assert price == self.auction
        elif self.restricted and self.orders[event["sell_id"]].short:
            self.seen["restricted short sale"] += 1
            hit_a_bid = self.bids.get(event["buy_id"]) == price
            is_above = price > (self.away_bid or 0) and not hit_a_bid
            assert is_above or event["sell_id"] in self.shown_above, "a short sale at the bid"


def audit(model, seed, length=1000):
    exchange, auditor = new_exchange(), TodaysAuditor(model)
    rules, listing, *stream = todays_stream(model, seed, length)
    for command in (rules, listing):
        apply(exchange, command)
    for command in stream:
        for each in ({"type": "tick", "at": command["at"]}, command):
            auditor.hear(each, apply(exchange, each))
        resting = {o.id: o.open for o in exchange.markets["XYZ"].book.orders.values()}
        assert resting == {id: o.open for id, o in auditor.orders.items()}, "shares were lost"
    return auditor.seen


@pytest.mark.parametrize("model", MODELS)
def test_nothing_trades_outside_a_band_in_a_pause_or_short_at_a_restricted_bid(model):
    seen = sum((audit(model, seed) for seed in range(12)), Counter())
    met = ["auction", "paused", "at a band", "restricted short sale", "repriced"]
    assert min(seen[name] for name in [*met, "would_take", "market_remainder"]) > 0, seen


@pytest.mark.parametrize(
    ("rule", "complaint"), [(Bands, "outside the bands"), (Restriction, "short sale at the bid")]
)
def test_the_auditor_would_notice(monkeypatch, rule, complaint):
    monkeypatch.setattr(rule, "bound", lambda *_: None)
    with pytest.raises(AssertionError, match=complaint):
        for seed in range(12):
            audit("ebook", seed)


@pytest.mark.parametrize("model", MODELS)
def test_a_snapshot_at_any_point_changes_nothing(model):
    for seed in range(4):
        steady, restarted, rng = new_exchange(), new_exchange(), random.Random(seed)
        for command in todays_stream(model, seed, 600):
            if rng.random() < 0.3:
                calendar = restarted.calendar
                restarted = snapshot.load(snapshot.dump(restarted), filed_parameters())
                restarted.calendar = calendar
            assert apply(restarted, command) == apply(steady, command)
        assert snapshot.dump(restarted) == snapshot.dump(steady)


def calm_tape(seed):
    """Prints that drift, with a rare jump or silence, from before the bands widen."""
    rules, listing, first, *_ = todays_stream("ebook", seed, 5)
    rng, cents = random.Random(seed), 2000
    now = datetime.fromisoformat(first["at"]).replace(hour=14)
    yield from (rules, listing, {"type": "open", "symbol": "XYZ", "at": now.isoformat()})
    for _ in range(1000):
        now += timedelta(seconds=400 if rng.random() < 0.002 else rng.choice([0, 0.3, 1, 5, 9]))
        cents += rng.choice([-40, 40]) if rng.random() < 0.004 else rng.randint(-2, 2)
        sale = {"symbol": "XYZ", "price": str(Price(10_000 * cents)), "quantity": 100}
        yield {"type": "print", **sale, "at": now.isoformat()}


def test_a_sale_that_skips_the_review_of_the_bands_changes_nothing():
    answers = []
    for seed in range(6):
        quick, thorough = new_exchange(), new_exchange()
        thorough.session.rule(Bands)._takes_quietly = lambda market, price: False
        bands = quick.session.rule(Bands)

        def noted(*sale, ask=bands._takes_quietly):
            answers.append(ask(*sale))
            return answers[-1]

        bands._takes_quietly = noted
        for command in calm_tape(seed):
            assert apply(quick, command) == apply(thorough, command)
            assert quick.alarm == thorough.alarm
            assert snapshot.dump(quick) == snapshot.dump(thorough)
    assert min(answers.count(True), answers.count(False)) > 100

"""Synthetic days: background flow, with one pattern or one innocent look-alike planted by BAD.

Each planter varies its size, speed and side with the seed. The background keeps outside
49.80 to 50.20 but for brief trades, so a planted order meets whom it is meant to.
"""

import itertools
import random
import zlib
from datetime import datetime, timedelta

from chxoffice.core.calendar import CHICAGO
from chxoffice.rulebook import filed
from matching.analysis import replay, surveillance
from matching.analysis.surveillance.thresholds import Thresholds
from matching.engine import commands
from tests.matching.engine.streams import dollars

MORNING = datetime(2026, 12, 21, 9, tzinfo=CHICAGO)
HOUR, CLOSE = 3600, 6 * 3600  # seconds after 09:00; the primary market closes at 15:00


class Day:
    def __init__(self, seed=0, model="ebook", **settings):
        self.rng, self.ids, self.lines = random.Random(seed), itertools.count(), []
        self.add(0, "security", listing_market="NASDAQ", model=model, **settings)
        self.add(0, "open")
        self.up = self.rng.choice([1, -1])  # the direction in which BAD pushes

    def add(self, at, type, **fields):
        self.lines.append((at, {"type": type, "symbol": "XYZ", **fields}))

    def order(self, at, member, way, quantity, cents, **more):
        """`way` is 1 to buy and -1 to sell. `cents` are from 50.00, toward paying more that way."""
        id, side = f"o{next(self.ids)}", "buy" if way > 0 else "sell"
        terms = {"side": side, "quantity": quantity, "price": dollars(5000 + way * cents)}
        self.add(at, "order", member=member, id=id, **terms, **more)
        return id

    def cancel(self, at, member, id):
        self.add(at, "cancel", member=member, id=id)

    def move(self, at, member, id, way, cents):
        self.add(at, "replace", member=member, id=id, price=dollars(5000 + way * cents))

    def trade(self, at, maker, taker, way, quantity, cents=0, **more):
        """The taker goes this way."""
        ids = self.order(at, maker, -way, quantity, -cents, **more)
        return ids, self.order(at + 0.001, taker, way, quantity, cents, tif="ioc", **more)

    def background(self, trades=60):
        rng, members = self.rng, [f"M{number}" for number in range(12)]
        for minute in rng.sample(range(1, 359), trades):
            way, size = rng.choice([1, -1]), 100 * rng.randint(1, 5)
            self.trade(minute * 60 + 59.9, *rng.sample(members, 2), way, size, rng.randint(0, 1))
        for _ in range(300):
            at, member = rng.uniform(1, CLOSE), rng.choice(members)
            id = self.order(
                at, member, rng.choice([1, -1]), 100 * rng.randint(1, 20), -rng.randint(60, 90)
            )
            self.cancel(at + rng.expovariate(1 / 30), member, id)
        return self

    def moments(self, count):
        return sorted(60 * minute for minute in self.rng.sample(range(10, 330, 2), count))

    def commands(self):
        for at, fields in sorted(self.lines, key=lambda line: line[0]):
            yield fields | {"at": (MORNING + timedelta(seconds=at)).isoformat()}

    def findings(self, **changes):
        return findings(map(commands.read, self.commands()), **changes)


def findings(stream, **changes):
    limits = Thresholds.read(filed.parameters() | changes)
    return list(surveillance.scan(replay.run(stream, {}), limits))


def dealt(stream, members, seed=0):
    """One sender's flow, with each order given to one of so many members."""
    for command in stream:
        if isinstance(command, commands.OrderCommand):
            number = zlib.crc32(f"{seed} {command.id}".encode()) * 2654435761 >> 16
            command.member = f"M{number % members}"
        yield command


def _layers(day, times, after):
    rng = day.rng
    size, count, pace = (
        100 * rng.randint(1, 10),
        rng.choice([1, 3, 5, 11]),
        rng.choice([0.02, 0.2, 1]),
    )
    each = (
        max(1000, 6 * size) if count == 1 else -(-size * rng.randint(3, 10) // count // 100) * 100
    )
    for at in day.moments(times):
        way = day.up if rng.random() < 0.7 else -day.up
        day.order(at, "BAD", -way, size, -3)
        ids = [day.order(at + pace * (1 + n), "BAD", way, each, -15 + n) for n in range(count)]
        at += pace * (count + 1) + rng.uniform(0.05, 3)
        day.order(at, "M1", way, size, 3, tif="ioc")
        after(at + rng.uniform(0.01, 4), way, ids, each)


def layering(day, times=None):
    def pull(at, way, ids, each):
        for number, id in enumerate(ids):
            day.cancel(at + number / 50, "BAD", id)

    _layers(day, times or day.rng.randint(3, 9), pull)


def layering_moved_away(day):
    """By one replace, by several small ones, or by a cancel and a new order."""
    cents, steps = day.rng.choice([45, 55, 200]), day.rng.choice([0, 1, 1, 5])

    def move(at, way, ids, each):
        for id in ids:
            if not steps:
                day.cancel(at, "BAD", id)
                id = day.order(at, "BAD", way, each, -cents)
            for step in range(1, steps + 1):
                day.move(at + step / 5, "BAD", id, way, -15 - (cents - 15) * step // steps)
            day.cancel(at + 30, "BAD", id)

    _layers(day, day.rng.randint(3, 9), move)


def quoter_that_follows(day):
    """It leans one way. After each fill it drops back a little, or as far as the market does."""
    cents = day.rng.choice([1, 5, 30, 40])

    def follow(at, way, ids, each):
        if cents > 5:
            day.add(at, "print", price=dollars(5000 - way * cents), quantity=100)
        for number, id in enumerate(ids):
            day.move(at + 0.1, "BAD", id, way, -15 + number - cents)
            day.cancel(at + 30, "BAD", id)

    _layers(day, 12, follow)


def one_change_of_mind(day):
    layering(day, times=1)


def large_orders_that_trade(day):
    def fill(at, way, ids, each):
        day.order(at, "M2", -way, each * len(ids) * 7 // 1000 * 100, 15, tif="ioc")
        for id in ids:
            day.cancel(at + 1, "BAD", id)

    _layers(day, 8, fill)


def quoter_that_refreshes(day):
    rng = day.rng
    size, levels, skew = 100 * rng.randint(2, 20), rng.randint(1, 4), rng.choice([1, 1, 5])
    delay, ids = rng.choice([0.001, 0.5, 3]), []
    for at in day.moments(20):
        for id in ids:
            day.cancel(at + 0.1, "BAD", id)
        ids = [
            day.order(
                at + 0.1 + delay, "BAD", way, size * (skew if way == day.up else 1), -5 - level
            )
            for way in (1, -1)
            for level in range(levels)
        ]
        day.order(at, "M1", day.up, 100, 5, tif="ioc")


def wash_trades(day, capacity="professional"):
    size, pause = 100 * day.rng.randint(3, 30), day.rng.choice([0.5, 20, 600])
    for number in range(day.rng.randint(5, 25)):
        way = day.rng.choice([1, -1])
        day.trade(HOUR + number * pause, "BAD", "BAD", way, size, capacity=capacity)


def agency_on_both_sides(day):
    wash_trades(day, capacity="agency")


def crosses(day):
    for at in day.moments(20):
        day.add(
            at, "cross", member="BAD", id=f"x{at}", quantity=5000, price="50.00", own_account=True
        )


def rare_self_match(day):
    own = day.rng.sample(range(150), day.rng.randint(1, 5))
    for number, at in enumerate(day.moments(150)):
        day.trade(at, "BAD", "BAD" if number in own else "M1", day.rng.choice([1, -1]), 200)


def marking_the_close(day, step=None):
    rng = day.rng
    count, seconds, size = rng.randint(4, 12), rng.choice([45, 240, 600]), 100 * rng.randint(5, 20)
    close = CLOSE + rng.choice([0, 1800])
    step = rng.randint(2, 4) if step is None else step
    for number in range(count):
        at = close - seconds + number * (seconds - 1) / count
        day.trade(at, f"M{number}", "BAD", day.up, size, step * (number + 1))


def large_with_no_move(day):
    marking_the_close(day, step=0)


def large_all_day(day):
    for at in day.moments(80):
        day.trade(at, "M1", "BAD", day.up, 1000)
    marking_the_close(day)


def _chatter(day, start, seconds, rate, fill_every=0):
    """`rate` orders a second, each cancelled before the next."""
    for number in range(int(seconds * rate)):
        at = start + (number + day.rng.random() / 2) / rate
        id = day.order(at, "BAD", day.up, 100, -30)
        if fill_every and number % fill_every == 0:
            day.order(at, "M1", -day.up, 100, 30, tif="ioc")
        day.cancel(at + 0.4 / rate, "BAD", id)


def quote_stuffing(day, fill_every=0):
    usual, rate = day.rng.choice([(0.02, 15), (0.1, 40), (0.5, 150), (1, 400)])
    _chatter(day, HOUR, 900, usual)
    for at in day.rng.sample(range(HOUR + 100, HOUR + 800, 50), day.rng.randint(1, 3)):
        _chatter(day, at, day.rng.randint(150, 600) / rate, rate, fill_every)


def burst_that_trades(day):
    quote_stuffing(day, fill_every=5)


def steadily_busy(day):
    _chatter(day, HOUR, day.rng.choice([40, 100, 300]), day.rng.choice([3, 6, 15]))


def trading_ahead(day, customers_cents=None, filled_after=None, crossed_after=None):
    rng = day.rng
    for at in day.moments(rng.randint(1, 4)):
        size, cents = 100 * rng.randint(1, 20), 5 if customers_cents is None else customers_cents
        day.order(at, "BAD", day.up, size, 5)
        id = day.order(at + 1, "BAD", day.up, 100 * rng.randint(1, 20), cents, capacity="agency")
        day.order(at + 2, "M1", -day.up, size, -5, tif="ioc")
        if filled_after:
            day.order(at + 2 + filled_after, "M2", -day.up, size, -5, tif="ioc")
        if crossed_after:
            terms = {"quantity": size, "price": dollars(5000 + day.up * 5), "own_account": True}
            day.add(at + 2 + crossed_after, "cross", member="BAD", id=f"x{at}", **terms)
        day.cancel(at + (2 if crossed_after else 50), "BAD", id)


def beyond_the_customers_limit(day):
    trading_ahead(day, customers_cents=day.rng.randint(2, 4))


def customer_filled_next(day):
    trading_ahead(day, filled_after=day.rng.choice([0.001, 20]))


def customer_crossed_next(day):
    trading_ahead(day, crossed_after=day.rng.choice([0.001, 20]))


LOOK_ALIKES = {
    layering: [one_change_of_mind, large_orders_that_trade, quoter_that_refreshes],
    layering_moved_away: [quoter_that_follows],
    wash_trades: [agency_on_both_sides, crosses, rare_self_match],
    marking_the_close: [large_with_no_move, large_all_day],
    quote_stuffing: [burst_that_trades, steadily_busy],
    trading_ahead: [beyond_the_customers_limit, customer_filled_next, customer_crossed_next],
}


def kind(planter):
    return planter.__name__.removesuffix("_moved_away")


def alerts(planter, seed):
    """(kind, member) for each alert of a day with this in it."""
    day = Day(seed).background()
    planter(day)
    return [(finding.kind, finding.member) for finding in day.findings()]

"""A seeded stream shaped like real flow: half new orders, 42% cancels, and the rest marketable."""

import json
import random
from datetime import UTC, datetime, timedelta

from matching.engine.commands import read
from tests.matching.engine.harness import new_exchange
from tests.matching.engine.streams import dollars

START = datetime(2026, 12, 21, 15, tzinfo=UTC)


def commands(count, seed=1, symbol="NNN", depth=1000):
    """Marketable orders grow a little once `depth` are resting, which holds the book there."""
    rng, resting = random.Random(seed), []
    exchange = new_exchange()
    for command in [{"type": "security", "listing_market": "NYSE"}, {"type": "open"}]:
        exchange.apply(read({"symbol": symbol, "at": "2026-12-21T15:00:00Z", **command}))
    book = exchange.markets[symbol].book
    for number in range(count):
        roll, buying = rng.random(), rng.random() < 0.5
        command = {"symbol": symbol, "member": f"M{number % 8}", "id": str(number)}
        while roll < 0.42 and resting and "type" not in command:
            age = int(rng.expovariate(1 / 200))
            member, id = resting.pop(max(0, len(resting) - 1 - age))
            if (member, id) in book.orders:
                command |= {"type": "cancel", "member": member, "id": id}
        if "type" not in command:
            away, lots = 1 + int(rng.expovariate(1 / 20)), rng.randint(1, 5)
            if roll < 0.92:
                resting.append((command["member"], command["id"]))
            else:
                away, lots, command["tif"] = -20, lots + (len(book.orders) > depth), "ioc"
            terms = {"side": "buy" if buying else "sell", "quantity": 100 * lots}
            command |= {
                "type": "order",
                **terms,
                "price": dollars(5000 + (-away if buying else away)),
            }
        exchange.apply(read(command))
        yield command


def write(path, count, depth, per_second=0):
    """In a listed security under an away quote, so that every rule check runs."""
    head = [
        {"type": "security", "listing_market": "NYSE"},
        {"type": "open"},
        {"type": "quote", "bid": "40.00", "ask": "60.00"},
    ]
    with path.open("w") as file:
        lines = [*({"symbol": "NNN", **c} for c in head), *commands(count, depth=depth)]
        for number, command in enumerate(lines):
            if per_second:
                command["at"] = (START + timedelta(seconds=number / per_second)).isoformat()
            file.write(json.dumps(command, separators=(",", ":")) + "\n")

"""Seeded streams of commands, dense enough that every rule is met often."""

import random


def dollars(cents):
    return f"{cents // 100}.{cents % 100:02}"


def stream(seed, length, symbol="XYZ", members=("ALFA", "BRVO", "CHRL")):
    """Electronic Book commands, as JSON objects."""
    rng = random.Random(seed)
    sent = []

    def price():
        return dollars(rng.randint(1995, 2005))

    def size():
        return 100 * rng.randint(1, 6)

    for number in range(length):
        entry = {"member": rng.choice(members), "id": f"{symbol}{number}"}
        terms = {"quantity": size(), "price": price()}
        old = rng.choice(sent[-25:]) if sent else entry
        side = rng.choice(["buy"] * 4 + ["sell", "sell_short", "sell_short", "sell_short_exempt"])
        bid = rng.randint(1992, 2000)
        weights, choices = zip(
            (50, {"type": "order", **entry, **terms, "side": side}),
            (8, {"type": "order", **entry, **terms, "side": side, "tif": "ioc"}),
            (8, {"type": "order", **entry, **terms, "side": side, "tif": "fok"}),
            (4, {"type": "cross", **entry, **terms, "short": rng.random() < 0.3}),
            (5, {"type": "its", **entry, **terms, "side": rng.choice(["buy", "sell"])}),
            (10, {"type": "cancel", **old}),
            (8, {"type": "replace", **old, "quantity": size()}),
            (8, {"type": "replace", **old, **terms}),
            (5, {"type": "quote", "bid": dollars(bid), "ask": dollars(bid + rng.randint(-1, 14))}),
            (6, {"type": "print", **terms}),
            (0.5, {"type": "halt"}),
            (5, {"type": "resume"}),
            strict=True,
        )
        command = rng.choices(choices, weights)[0]
        if command["type"] == "order":
            sent.append(entry)
        yield {"symbol": symbol, **command}

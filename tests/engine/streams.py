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


MODELS = {
    "ebook": {},
    "matching_system": {},
    "specialist": {
        "specialist": "CHRL",
        "odd_lot_dealer": "CHRL",
        "supermax": True,
        "auto_execution": 400,
        "auto_acceptance": 500,
        "limit_auto_execution": True,
    },
    "dpm": {"dpm": "ALFA", "edpms": ["BRVO"]},
}


def model_stream(model, seed, length, symbol="XYZ"):
    """The same, with the conditions that a model adds."""
    rng = random.Random(seed)
    for command in stream(seed, length, symbol, ("ALFA", "BRVO", "CHRL", "DLTA")):
        kind = command["type"]
        if model == "matching_system" and kind == "order":
            command |= rng.choice(
                [{}, {"display": 100}, {"display": 0, "quantity": 1000}, {"quantity": 37}]
            )
        elif model == "matching_system" and kind == "cross":
            gives_way = {"kind": "yield", "yield": rng.choice(["buy", "sell", "either"])}
            midpoint = {"kind": "midpoint", "price": None}
            command |= rng.choice([midpoint, gives_way, gives_way | {"yield_undisplayed": True}])
        elif model == "specialist" and kind == "order":
            command |= {
                "account_type": rng.choice("AAIPZEE"),
                **rng.choice([{}, {}, {"price": None}]),
            }
        elif model == "specialist" and kind in ("cancel", "replace") and rng.random() < 0.7:
            action = rng.choice(
                ["execute", "execute", "hold", "release", "expose", "route", "cancel"]
            )
            names = {name: command[name] for name in ("symbol", "member", "id")}
            command = {
                "type": "specialist",
                "action": action,
                "quantity": rng.choice([None, 100]),
                **names,
            }
        elif model == "dpm" and kind == "order":
            command["capacity"] = rng.choice(["agency", "professional", "professional"])
            command |= {
                "quantity": rng.randint(1, 60),
                "preferred": rng.choice([None, "ALFA", "BRVO"]),
            }
        yield command

"""Seeded streams of commands, dense enough that every rule is met often."""

import random
from datetime import datetime, timedelta

from chxoffice.rulebook import model_filings
from matching.engine.parameters import TYPES

TODAY = {name: value for name, value in model_filings.changes().items() if name in TYPES}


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


def mixed_stream(model, seed, length, sources=True):
    """Two days of one security, with everything mixed in: controls, halts, queues and odd lots.

    It lists the security itself, and each command has its time. Without `sources` every halt is
    the feed's, as the first release wants.
    """
    rng = random.Random(seed)
    members = ["ALFA", "BRVO", "CHRL", "DLTA"]
    now = datetime.fromisoformat("2026-12-21T08:00:00-06:00")

    def security():
        settings = {"model": model, "listing_market": rng.choice(["NYSE", "NYSE", "NASDAQ"])}
        varied = {
            "odd_lot_dealer": rng.choice(["CHRL", "CHRL", "DLTA", None]),
            "auto_execution": rng.choice([0, 400, 400, 1000]),
            "supermax": rng.random() < 0.5,
            "limit_auto_execution": rng.random() < 0.5,
            "improvement": [{"up_to": 300, "amount": "0.02"}],
        }
        more = varied if model == "specialist" else {}
        return {"type": "security", "symbol": "XYZ", **settings, **MODELS[model], **more}

    def controls():
        # Prices stay near $20, so these limits fall among the orders' values, and decide them.
        values = [40_000, 60_000, 100_000] if model == "dpm" else [1999, 2000, 4001, 6000, 8004]
        return {
            "type": "member",
            "member": rng.choice(members),
            "suspended": rng.random() < 0.06,
            "blocked": rng.random() < 0.06,
            "max_quantity": rng.choice([None, None, 40 if model == "dpm" else 400]),
            "max_value": rng.choice([None, None, *values]),
            "prevent_self_trade": rng.random() < 0.4,
        }

    def hold():
        return (
            rng.choice([{}, {"source": "staff"}, {"source": "import", "ref": "1"}])
            if sources
            else {}
        )

    def stamped(command):
        return command | {"at": now.isoformat()}

    yield stamped(security())
    for number, command in enumerate(model_stream(model, rng.random(), length)):
        now += timedelta(seconds=rng.choice([0, 0, 1, 5, 20]))
        if number == length // 2:
            now = datetime.fromisoformat("2026-12-22T08:00:00-06:00")
        if command["type"] == "print" and number % (length // 2) < 40:
            command["primary"] = False  # so that each day begins with orders before the opening
        elif command["type"] in ("halt", "resume"):
            command |= hold()
        elif command["type"] == "quote":
            command |= rng.choice([{}, {}, {"bid_size": 200, "ask_size": 100}, {"ask": None}])
        elif model == "specialist" and command["type"] == "order":
            command |= rng.choice([{}, {}, {}, {"quantity": rng.choice([1, 50, 130])}])
            command |= rng.choice([{}] * 8 + [{"route": "manual"}, {"route": "ticket"}])
        elif model == "specialist" and command["type"] == "specialist" and rng.random() < 0.3:
            command["price"] = dollars(rng.randint(1995, 2005))
        yield stamped(command)
        if model == "specialist" and command["type"] == "order" and rng.random() < 0.15:
            names = {name: command[name] for name in ("symbol", "member", "id")}
            for action in rng.sample(["hold", "release", "execute"], 2):
                yield stamped({"type": "specialist", "action": action, **names})
        weights, others = zip(
            (900, None),
            (25, controls()),
            (3, {"type": "cancel_all", "member": rng.choice(members)}),
            (4, security()),
            (1, {"type": "market_halt", "fall": 10}),
            (30, {"type": "market_resume"}),
            (30, {"type": "resume", "symbol": "XYZ", **hold()}),
            strict=True,
        )
        if other := rng.choices(others, weights)[0]:
            yield stamped(other)


def todays_stream(model, seed, length):
    """The mixed stream under today's rules, in a stock so wild that it meets them all."""
    rng, centre, late = random.Random(seed), 2000, timedelta()
    yield {"type": "rules", "set": TODAY}

    def price(spread=60):
        return dollars(centre + 5 * rng.randint(-spread // 5, spread // 5))

    for command in mixed_stream(model, seed, length):
        at = datetime.fromisoformat(command["at"])
        if at.hour == 8 and at.minute > 40:  # on to the late bands, the close, or neither
            late = late or timedelta(minutes=rng.choice([1, 330, 350]))
        late *= (at.hour, at.minute) > (8, 40)
        command["at"] = (at + late).isoformat()
        centre = min(2600, max(1500, centre + 5 * rng.choice([0] * 30 + [-20, -4, 4, 18])))
        if command.get("price"):
            command["price"] = price()
        if command["type"] == "quote":
            command |= {"bid": dollars(centre - 70), "ask": dollars(centre + 70)}
        elif command["type"] == "order":
            command |= rng.choice([{}] * 8 + [{"price": None}, {"post_only": True}])
        yield command
        weights, others = zip(
            (1500, None),
            (6, {"type": "reference", "prior_close": price(300), "tier": rng.choice([1, 1, 2])}),
            (1, {"type": "bands", "lower": dollars(centre - 50), "upper": dollars(centre + 50)}),
            strict=True,
        )
        if other := rng.choices(others, weights)[0]:
            yield {"symbol": "XYZ", "at": command["at"], **other}

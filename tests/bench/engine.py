"""The engine and its readers, with no database."""

import gc
import itertools
import json
import os
import random
import subprocess
import sys
import tracemalloc
from functools import partial

from matching.engine import commands
from matching.files.management.commands.replay import reading
from tests.bench import flow
from tests.bench.measuring import in_turn, show, timed
from tests.matching.analysis import planted
from tests.matching.engine.harness import Pit
from tests.matching.engine.streams import dollars
from tests.support.demo import ROOT


def replay(folder):
    programs = {"ours": ["chxoffice", "replay"], "peer": ["tests.bench.peer"]}
    programs["today"] = [*programs["ours"], "--rules", "today"]

    def run(name):
        with (folder / name).open("w") as output:
            command = [sys.executable, "-m", *programs[name], folder / "flow.jsonl"]
            return timed(lambda: subprocess.run(command, stdout=output, cwd=ROOT, check=True))

    def fills(name):
        events = (json.loads(line) for line in (folder / name).open() if '"trade"' in line)
        return [(e["seq"], e["price"], e["quantity"], e["buy_id"], e["sell_id"]) for e in events]

    for depth in (1000, 20_000):
        flow.write(folder / "flow.jsonl", 400_000, depth)
        ours, peer, today = in_turn(7, *(partial(run, name) for name in programs))
        assert fills("ours") == fills("peer") == fills("today")
        show(f"replay, book of up to {depth:,}", peer / ours, f"{ours:.1f} s; peer {peer:.1f} s")
        show("the same, with today's rules", peer / today, f"{today:.1f} s")


def surveil(folder):
    """Against `replay`; then what is found in synthetic days, and in the file named by LOBSTER."""

    def run(name):
        command = [sys.executable, "-m", "chxoffice", name, folder / "flow.jsonl"]
        with (folder / name).open("w") as output:
            return timed(lambda: subprocess.run(command, stdout=output, cwd=ROOT, check=True))

    for per_second in (0, 20):
        flow.write(folder / "flow.jsonl", 400_000, 1000, per_second)
        ours, plain = in_turn(5, partial(run, "surveil"), partial(run, "replay"))
        name = f"surveil, commands with {'' if per_second else 'no '}times"
        show(name, ours / plain, f"{ours:.1f} s; replay {plain:.1f} s")
    for pattern, innocent in planted.LOOK_ALIKES.items():
        for planter in [pattern, *innocent]:
            days = [planted.alerts(planter, seed) for seed in range(1000, 1100)]
            right = [(planted.kind(pattern), "BAD")] if planter is pattern else []
            print(f"{planter.__name__:<40}{days.count(right):>7}  of {len(days)} days right")
    if path := os.environ.get("LOBSTER"):
        with reading(path) as stream:
            real = list(stream)
        counts = [len(planted.findings(planted.dealt(real, 200, seed))) for seed in range(20)]
        print(f"alerts in real flow, dealt to 200 members {len(counts)} ways: {counts}")


def resting_order(rng, id):
    buying, away = rng.random() < 0.5, rng.randint(1, 2000)
    terms = {
        "side": "buy" if buying else "sell",
        "price": dollars(5000 + (-away if buying else away)),
    }
    return {"type": "order", "symbol": "XYZ", "member": "M1", "id": id, "quantity": 100, **terms}


def book(folder):
    rng, ids = random.Random(1), itertools.count()

    def filled(size):
        exchange = Pit().exchange
        for _ in range(size):
            exchange.apply(commands.read(resting_order(rng, str(next(ids)))))
        return exchange, [id for _, id in exchange.markets["XYZ"].book.orders]

    def cost(exchange, resting):
        """Cancel an order from anywhere in the book, and add another."""
        work = []
        for _ in range(20_000):
            place = rng.randrange(len(resting))
            work.append({"type": "cancel", "symbol": "XYZ", "member": "M1", "id": resting[place]})
            resting[place] = str(next(ids))
            work.append(resting_order(rng, resting[place]))
        lines = [json.dumps(command) for command in work]
        return timed(
            lambda: [exchange.apply(commands.decode(line)) and None for line in lines]
        ) / len(lines)

    tracemalloc.start()
    sample = filled(200_000)
    size = tracemalloc.get_traced_memory()[0] // 200_000
    tracemalloc.stop()
    del sample
    small, large = filled(10_000), filled(1_000_000)
    gc.collect()
    few, many = in_turn(5, lambda: cost(*small), lambda: cost(*large))
    detail = f"{many * 1e6:.1f} us; {few * 1e6:.1f} us; {size} bytes an order"
    show("a command, 1,000,000 resting", many / few, detail)

"""The project's own parsers, fed seeded mutations of good input. Only their own errors may come."""

import contextlib
import io
import json
import random

from chxoffice.tables import text
from chxoffice.tables.reading import Table
from matching.analysis import replay
from matching.engine import snapshot, wire
from matching.files import orders
from tests.chxoffice.tables.test_table_reader import COLUMNS, FORMS
from tests.matching.engine.harness import Pit
from tests.matching.engine.streams import MODELS, model_stream, stream
from tests.matching.files.test_flow_and_reports import MESSAGES

SPLINTERS = [
    b"\x00",
    b"\xff",
    b'"',
    b"\\",
    b"\\ud800",
    b",",
    b"\n",
    b"-",
    b"1e999",
    b"9" * 30,
    b"null",
    b"[",
    b".",
]


def mutations(seeds, count):
    rng = random.Random(1)
    for _ in range(count):
        data = bytearray(rng.choice(seeds))
        for _ in range(rng.randint(1, 3)):
            start = rng.randrange(len(data))
            data[start : start + rng.choice([0, 1, 1, 5])] = rng.choice(
                [*SPLINTERS, rng.randbytes(1), b""]
            )
        yield bytes(data)


def survivors(read, seeds, count, *own_errors):
    accepted = 0
    for data in mutations(seeds, count):
        with contextlib.suppress(*own_errors):
            read(data)
            accepted += 1
    return accepted


def test_commands():
    def run(data):
        for _, exchange in replay.run(replay.read(io.BufferedReader(io.BytesIO(data))), {}):
            wire.encode_lines(exchange.session.events)

    seeds = []
    for model, settings in MODELS.items():
        head = {
            "type": "security",
            "model": model,
            "listing_market": "NYSE",
            "at": "2026-12-21T15:00:00Z",
        }
        lines = [head | settings, {"type": "open"}, *model_stream(model, 1, 6)]
        seeds.append("\n".join(json.dumps({"symbol": "XYZ"} | line) for line in lines).encode())
    assert 0 < survivors(run, seeds, 3000, replay.BadLine) < 3000


def test_tables():
    seeds = [form if isinstance(form, bytes) else form.encode() for form in FORMS.values()]
    assert survivors(
        lambda data: Table(text.unpack(data), COLUMNS).check(), seeds, 3000, text.BadFile
    )


def test_order_files():
    def run(data):
        list(replay.run(orders.read(data, "flow.csv"), {}))

    sheet = b"symbol,side,quantity,price,at,time\nA,buy,100,1.5,2026-12-21 09:00-06:00,9:30\n"
    assert survivors(run, [MESSAGES.encode(), sheet], 2000, text.BadFile)


def test_memory_does_not_grow_from_one_day_to_the_next():
    pit, sizes = Pit(), []
    for day in ("2027-01-04", "2027-01-05", "2027-01-06"):
        pit.now = f"{day} 09:00"
        pit.send("open")
        assert not pit.exchange.session.used_ids
        sizes.append(len(snapshot.dump(pit.exchange)))
        for command in stream(1, 500):
            pit.send(**command)
    # After the first day there is a last sale, and each day the sequence number may gain a digit.
    assert sizes[2] <= sizes[1] + 1 < sizes[0] + 50

"""python -m tests.bench [NAME...]. Each ratio is of medians, with its two sides taken in turn."""

import sys
import tempfile
from pathlib import Path

from tests.bench import engine, gateway, stored

BENCHMARKS = {
    "replay": engine.replay,
    "surveil": engine.surveil,
    "book": engine.book,
    "durable": gateway.durable,
    "opening": stored.opening,
    "history": stored.history,
    "pages": stored.pages,
    "what-if": stored.what_if,
}
for name in sys.argv[1:] or BENCHMARKS:
    with tempfile.TemporaryDirectory() as folder:
        BENCHMARKS[name](Path(folder))

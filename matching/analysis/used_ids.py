"""The engine's set of the day's order ids, kept on disk so that a long day takes no more memory."""

import sqlite3
from collections.abc import Iterable, Iterator
from typing import Any

from matching.engine.commands import Command
from matching.engine.exchange import Exchange

MOST_IN_MEMORY = 20_000
MARKS = 2**22  # bytes. An id whose hash finds no mark is new, so few are looked for on disk


class UsedIds:
    """It answers what the engine asks of its own: `id in ids[member]`, and `ids[member].add`."""

    def __init__(self) -> None:
        self.recent: set[str] = set()
        self.older: sqlite3.Connection | None = None
        self.marks, self.member = bytearray(MARKS), ""

    def __getitem__(self, member: str) -> "UsedIds":
        self.member = member
        return self

    def __contains__(self, id: str) -> bool:
        key = f"{self.member}\n{id}"  # neither may hold a line break
        if not self.marks[hash(key) % MARKS]:
            return False
        if key in self.recent or self.older is None:
            return key in self.recent
        return bool(self.older.execute("SELECT 1 FROM ids WHERE key = ?", (key,)).fetchone())

    def add(self, id: str) -> None:
        self.recent.add(key := f"{self.member}\n{id}")
        self.marks[hash(key) % MARKS] = 1
        if len(self.recent) >= MOST_IN_MEMORY:
            if self.older is None:
                self.older = sqlite3.connect("")  # a temporary file, gone when it is closed
                self.older.execute("CREATE TABLE ids (key TEXT PRIMARY KEY) WITHOUT ROWID")
            self.older.executemany("INSERT INTO ids VALUES (?)", zip(sorted(self.recent)))
            self.recent.clear()

    def clear(self) -> None:
        if self.older:
            self.older.close()
        self.recent, self.older, self.marks = set(), None, bytearray(MARKS)


def spilling(steps: Iterable[tuple[Command, Exchange]]) -> Iterator[tuple[Command, Exchange]]:
    """The same steps, with their exchange's ids kept that way."""
    steps, ids = iter(steps), UsedIds()
    try:
        for command, exchange in steps:
            session: Any = exchange.session
            for member, used in session.used_ids.items():
                for id in used:
                    ids[member].add(id)
            session.used_ids = ids
            yield command, exchange
            yield from steps
    finally:
        ids.clear()

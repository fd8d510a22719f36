"""Telling a live page when to draw itself again.

A page carries a signed list of its topics. It is told only that one of them has changed, and then
asks for itself with its own session.
"""

import asyncio
from typing import Any

from django.core import signing

from chxoffice.runtime import bulk
from matching.gateway import threads
from matching.gateway.stream.outbox import Outbox, frame
from matching.gateway.tail import TRADES, Commit, Tail

PAUSE_SECONDS = 0.25
RECORDS, JOURNAL, MARKET = (
    "records",
    "journal",
    "market",
)  # any write; any commit; any public change
CHANGED = frame("page")


def ticket(topics: list[str]) -> str:
    return signing.dumps(topics, salt=__name__)


def topics_of(text: Any) -> set[str] | None:
    try:
        return set(signing.loads(text, salt=__name__)) if isinstance(text, str) else None
    except signing.BadSignature:
        return None


class Pages:
    def __init__(self, tail: Tail) -> None:
        self.subscribers: dict[Outbox, set[str]] = {}
        self._changed: set[str] | None = set()  # None: anything may have
        self._states: dict[str, int] = {}
        tail.listeners.append(self._hear)

    def subscribe(self, topics: set[str], outbox: Outbox) -> None:
        self.subscribers[outbox] = topics
        outbox.put(CHANGED)  # it may have, since it was drawn

    def _hear(self, partition: int, commit: Commit | None) -> None:
        if commit is None or not self.subscribers:
            self._states.clear()
            self._changed = None if self.subscribers else set()
        elif self._changed is not None:
            states = commit.news.states
            public = {
                symbol for symbol, state in states.items() if state != self._states.get(symbol)
            }
            public.update(symbol for (symbol, _, _), _ in commit.news.levels)
            public.update(states if TRADES in commit.feeds else ())
            self._states |= states
            self._changed |= {JOURNAL, *(f"member {member}" for member in commit.feeds)}
            self._changed |= (
                {MARKET, *(f"symbol {symbol}" for symbol in public)} if public else set()
            )

    async def run(self) -> None:
        seen = None
        while True:
            await asyncio.sleep(PAUSE_SECONDS)
            if not self.subscribers:
                continue
            latest = await threads.patiently(_latest_records)
            changed, self._changed = self._changed, set()
            if changed is not None and latest != seen:
                changed.add(RECORDS)
            seen = latest
            for outbox, topics in self.subscribers.items():
                if changed is None or not changed.isdisjoint(topics):
                    outbox.put(CHANGED)


def _latest_records() -> object:
    """The audit log is numbered in the order of its commits, a moment after each."""
    tables = (
        "max(id) FROM core_auditentry",
        "max(seq) FROM core_audithead",
        "max(id) FROM notices_notice",
    )
    return bulk.query("SELECT " + ", ".join(f"(SELECT {each})" for each in tables))

"""Waiting for what became of stored commands."""

import asyncio
import contextlib
import time
from collections.abc import Sequence
from itertools import islice

from django.conf import settings

from matching.gateway import threads
from matching.gateway.tail import Commit, Tail
from matching.journal.intake import Receipt
from matching.trading import outcomes
from matching.trading.news import Told
from matching.trading.outcomes import Outcome

LOOK_SECONDS = 0.25


class Waiter:
    def __init__(self, receipts: Sequence[Receipt], seconds: float) -> None:
        self.receipts, self.deadline = receipts, time.monotonic() + seconds
        self.heard: dict[int, list[Told]] = {}
        self.done: asyncio.Future[list[Outcome]] = asyncio.get_running_loop().create_future()

    def as_heard(self) -> list[Outcome]:
        """With no database, which a conflict needs for its rule."""
        return [
            outcomes.pending(each.command)
            if each.conflicts
            else outcomes.of(each, self.heard.get(each.record.id))
            for each in self.receipts
        ]


class Answers:
    """From the news, or from the database for a command that was sent before or ran in a gap."""

    def __init__(self, tail: Tail) -> None:
        self.tail = tail
        self.waiters: set[Waiter] = set()
        self.by_record: dict[int, Waiter] = {}
        self.doubtful: set[Waiter] = set()
        self.bell = asyncio.Event()
        tail.listeners.append(self._hear)

    def of(
        self, receipts: Sequence[Receipt], positions: list[int], patient: bool
    ) -> asyncio.Future[list[Outcome]]:
        """`positions` are the tail's from before they were stored: they may have run already."""
        waiter = Waiter(receipts, settings.ANSWER_WAIT_SECONDS if patient else 0)
        self.waiters.add(waiter)
        new = [receipt.record for receipt in receipts if not receipt.repeated]
        self.by_record.update(dict.fromkeys([record.id for record in new], waiter))
        missed = [self.tail.since(p, positions[p]) for p in {r.partition_id for r in new}]
        if len(new) < len(receipts) or None in missed or not (patient and receipts):
            self.doubtful.add(waiter)
            self.bell.set()
            return waiter.done
        for commit in (commit for commits in missed for commit in commits or ()):
            for record in new:
                if record.id in commit.answers:
                    self._tell(waiter, record.id, commit.answers[record.id])
        return waiter.done

    def _hear(self, partition: int, commit: Commit | None) -> None:
        if commit is None:
            self.doubtful |= self.waiters
        elif self.by_record:
            for record, rows in commit.answers.items():
                if waiter := self.by_record.get(record):
                    self._tell(waiter, record, rows)
        if self.doubtful:
            self.bell.set()

    def _tell(self, waiter: Waiter, record: int, rows: list[Told]) -> None:
        waiter.heard[record] = rows
        if len(waiter.heard) == len(waiter.receipts):
            self._finish(waiter, waiter.as_heard())

    def _finish(self, waiter: Waiter, results: list[Outcome]) -> None:
        self.waiters.discard(waiter)
        self.doubtful.discard(waiter)
        for receipt in waiter.receipts:
            if not receipt.repeated:
                self.by_record.pop(receipt.record.id, None)
        if not waiter.done.done():
            waiter.done.set_result(results)

    async def run(self) -> None:
        while True:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self.bell.wait(), LOOK_SECONDS)
            self.bell.clear()
            now = time.monotonic()
            asked = list(self.doubtful | {w for w in self.waiters if w.deadline <= now})
            if not asked:
                continue
            receipts = [receipt for waiter in asked for receipt in waiter.receipts]
            try:
                stored = iter(await threads.read(outcomes.read, receipts))
            except threads.UNAVAILABLE:
                stored = (outcome for waiter in asked for outcome in waiter.as_heard())
            for waiter in asked:
                results = list(islice(stored, len(waiter.receipts)))
                if waiter.deadline <= now or all(each.status != "pending" for each in results):
                    self._finish(waiter, results)

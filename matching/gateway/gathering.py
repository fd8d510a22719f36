"""Gathering what all connections have sent into one insert.

While one turn is being stored, the next fills up. Each turn looks its senders' tokens up again, so
a revoked one stops at once.
"""

import asyncio
import logging
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from datetime import datetime
from itertools import accumulate, islice
from typing import Any, NamedTuple

from django.conf import settings
from django.db import transaction

from chxoffice.core import clock
from chxoffice.core.errors import Overloaded
from chxoffice.members import authentication
from chxoffice.members.models import User
from chxoffice.runtime import bulk, connections
from chxoffice.ui.api import allowance
from matching.engine import commands, wire
from matching.gateway import links, threads
from matching.gateway.models import Link
from matching.journal import intake
from matching.journal.backlog import backlog
from matching.journal.intake import Receipt
from matching.journal.models import Record
from matching.trading import services

logger = logging.getLogger(__name__)

MOST = 2000  # commands in a turn, unless one parcel has more
Entry = tuple[commands.Command, Record]


class Sender(NamedTuple):
    user: User
    digest: str  # its token's; empty for a sandbox's test session
    link: Link | None = None


class Lapsed(Exception):
    """The sender's token, role or link is not what it was. Nothing of its parcel was stored."""


class Throttled(Exception):
    def __init__(self) -> None:
        super().__init__(f"Past the limit of {settings.RATE_LIMIT:,} requests in a minute.")


class Parcel:
    """What one connection has to store. Its methods run in the gathering thread."""

    sender: Sender
    requests = 0  # as the rate limit counts them
    size = 0  # commands

    def entries(self, turn: "Turn") -> list[Entry]:
        raise NotImplementedError

    def stored(self, turn: "Turn", receipts: list[Receipt]) -> None:
        """With a link, this is in the same transaction."""


class Turn:
    def __init__(self, parcels: Sequence[Parcel], now: datetime) -> None:
        self.now, self.last_steps = now, dict[Callable[[list[Any]], None], list[Any]]()
        counts: Counter[int] = Counter()
        for parcel in parcels:
            counts[parcel.sender.user.pk] += parcel.requests
        limited = counts.items() if settings.RATE_LIMIT else ()
        self.left = {user: allowance.draw(user, count) + count for user, count in limited if count}
        self.is_patient, self.is_full = backlog.admit(lambda: True), backlog.is_full

    def admit(self, sender: Sender, batch: Sequence[commands.Command]) -> list[Entry]:
        """One request's records. Raises Throttled, Overloaded or UnknownSymbol."""
        user, is_over = sender.user, False
        if user.pk in self.left:
            self.left[user.pk] -= 1
            is_over = self.left[user.pk] < 0
        if is_over or self.is_full:
            gets_out = services.only_gets_out(user.member_id, wire.to_builtins(batch))
            if is_over and not (batch and gets_out and allowance.draw_exit(user.pk)):
                raise Throttled
            if not gets_out:
                raise Overloaded(backlog.FULL)
        records = intake.records_of(user, batch, self.now)
        if sender.link:
            for record in records:
                record.via = sender.link.via
        return list(zip(batch, records, strict=True))

    def finally_call(self, step: Callable[[list[Any]], None], item: Any) -> None:
        """Once, with the items of every parcel."""
        self.last_steps.setdefault(step, []).append(item)


REFUSALS = (Throttled, Overloaded, intake.UnknownSymbol)


class Requests(Parcel):
    """Batches of commands, each stored whole or not at all."""

    def __init__(self, sender: Sender, batches: list[list[commands.Command]]) -> None:
        self.sender, self.batches = sender, batches
        self.requests, self.size = len(batches), sum(map(len, batches))
        self.refused: dict[int, Exception] = {}  # by place
        self.receipts: list[Receipt] = []  # of the others
        self.left, self.is_patient = 0, True

    def entries(self, turn: Turn) -> list[Entry]:
        entries = []
        for place, batch in enumerate(self.batches):
            try:
                entries += turn.admit(self.sender, batch)
            except REFUSALS as refusal:
                self.refused[place] = refusal
        self.left, self.is_patient = turn.left.get(self.sender.user.pk, 0), turn.is_patient
        return entries

    def stored(self, turn: Turn, receipts: list[Receipt]) -> None:
        self.receipts = receipts


def standing(senders: Sequence[Sender]) -> tuple[list[bool], datetime]:
    """Whether each is still who it was, and the time. This renews their links."""
    digests = {sender.digest for sender in senders}
    found, reading = bulk.queries(authentication.asking_for_holders(digests), clock.asking())
    holders = authentication.holders_in(found)
    held = [sender.link for sender in senders if sender.link]
    tokens = links.renew(held) if held else set()
    return [
        (not s.digest or _is_same(holders.get(s.digest), s.user))
        and (not s.link or s.link.token in tokens)
        for s in senders
    ], clock.answered(reading)


def _is_same(now: User | None, was: User) -> bool:
    return now is was or (
        now == was and (now.member_id, now.held_roles) == (was.member_id, was.held_roles)
    )


def _store(parcels: list[Parcel]) -> list[bool]:
    with transaction.atomic() if any(p.sender.link for p in parcels) else nullcontext():
        stands, now = standing([parcel.sender for parcel in parcels])
        parcels = [parcel for parcel, does in zip(parcels, stands, strict=True) if does]
        turn = Turn(parcels, now)
        each = [parcel.entries(turn) for parcel in parcels]
        entries = [entry for some in each for entry in some]
        receipts = iter(
            intake.store([c for c, _ in entries], [r for _, r in entries]) if entries else ()
        )
        for parcel, some in zip(parcels, each, strict=True):
            parcel.stored(turn, list(islice(receipts, len(some))))
        for step, items in turn.last_steps.items():
            step(items)
    return stands


class Gatherer:
    def __init__(self) -> None:
        self._waiting: list[tuple[Parcel, asyncio.Future[None]]] = []
        self._bell = asyncio.Event()

    def store(self, parcel: Parcel) -> asyncio.Future[None]:
        """It is on disk once this is done. Parcels are stored in the order in which they come."""
        self._waiting.append((parcel, done := asyncio.get_running_loop().create_future()))
        self._bell.set()
        return done

    async def run(self) -> None:
        while True:
            await self._bell.wait()
            self._bell.clear()
            while self._waiting:
                sizes = accumulate(parcel.size for parcel, _ in self._waiting)
                count = max(1, sum(total <= MOST for total in sizes))
                taken, self._waiting = self._waiting[:count], self._waiting[count:]
                errors: list[Exception | None]
                try:
                    stands = await threads.write(_store, [parcel for parcel, _ in taken])
                    errors = [None if does else Lapsed() for does in stands]
                except Exception as error:
                    logger.error(
                        "A turn was not stored: %s",
                        error,
                        exc_info=not isinstance(error, connections.OUTAGES),
                    )
                    # Whatever has waited behind it would wait as long again.
                    taken, self._waiting = taken + self._waiting, []
                    errors = [error] * len(taken)
                for (_, done), fault in zip(taken, errors, strict=True):
                    if not done.done():
                        done.set_exception(fault) if fault else done.set_result(None)

"""The way into the journal. A command is stored before anything is done about it."""

from collections.abc import Sequence
from datetime import date
from functools import partial
from typing import NamedTuple

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction

from chxoffice.core import clock
from chxoffice.members.models import User
from matching.engine import commands
from matching.journal import runners
from matching.journal.models import Partition, Record
from matching.securities.models import Security

RACES = 10


class Receipt(NamedTuple):
    command: commands.Command
    record: Record  # the earlier one, if the command's key was already taken
    repeated: bool = False
    conflicts: bool = False  # the key was taken by a different command


class UnknownSymbol(ValidationError):
    def __init__(self, index: int, symbol: str) -> None:
        super().__init__({"symbol": f"No security has the symbol {symbol}."})
        self.index = index


def order_key(member: str, day: date, id: str) -> str:
    return f"{day} {member} order {id}"


def submit(
    actor: User | None, batch: Sequence[commands.SecurityCommand], retry_key: str | None = None
) -> list[Receipt]:
    """Store all of the commands or none, in order, and wake their writers after the commit.

    An order is stored once for its member, day and id. Any other command is stored once for its
    place under `retry_key`, if there is one.
    """
    symbols = {command.symbol for command in batch}
    partitions = dict(Security.objects.filter(pk__in=symbols).values_list("pk", "partition"))
    now = clock.now()
    today = clock.date_of(now)
    records = []
    for index, command in enumerate(batch):
        if command.symbol not in partitions:
            raise UnknownSymbol(index, command.symbol)
        record = Record.of(command, partitions[command.symbol], received_at=now, actor=actor)
        if isinstance(command, commands.Entry):
            record.key = order_key(command.member, today, command.id)
        elif retry_key and actor:
            record.key = f"{today} {actor.pk} retry {index} {retry_key}"
        records.append(record)

    for _ in range(RACES):
        try:
            return _store(batch, records)
        except IntegrityError:  # a twin request stored a key first; the next look finds it
            for record in records:
                record.pk = None
    return _store(batch, records)


def broadcast(actor: User | None, command: commands.Command) -> list[Record]:
    """Store a command that concerns every security in every partition."""
    now, ids = clock.now(), Partition.ids()
    records = [Record.of(command, partition, received_at=now, actor=actor) for partition in ids]
    Record.objects.bulk_create(records)
    transaction.on_commit(partial(runners.wake, ids))
    return records


def await_writers(records: Sequence[Record]) -> None:
    """Return when these records have been run, or when a client should no longer be kept."""
    last = {record.partition_id: record.pk for record in sorted(records, key=lambda r: r.pk)}
    waiting = Record.objects.filter(pk__in=last.values(), seq=None)
    runners.wait_until(lambda: not waiting.exists(), settings.ANSWER_WAIT_SECONDS)


def _store(batch: Sequence[commands.Command], records: list[Record]) -> list[Receipt]:
    keys = [record.key for record in records if record.key]
    known = {record.key: record for record in Record.objects.filter(key__in=keys)}
    receipts = []
    for command, record in zip(batch, records, strict=True):
        first = known.setdefault(record.key, record) if record.key else record
        # Bodies can differ and mean the same: one may spell out a default.
        conflicts = first.body != record.body and commands.decode(first.body) != command
        receipts.append(Receipt(command, first, first is not record, conflicts))
    Record.objects.bulk_create([receipt.record for receipt in receipts if not receipt.repeated])
    transaction.on_commit(partial(runners.wake, {record.partition_id for record in records}))
    return receipts

"""The way into the journal. A command is stored before anything is done about it."""

from collections.abc import Sequence
from contextlib import nullcontext
from datetime import datetime
from functools import lru_cache, partial
from typing import NamedTuple

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import IntegrityError, connection, transaction
from django.utils.module_loading import import_string
from msgspec.structs import astuple

from chxoffice.core import clock, retries
from chxoffice.members.models import User
from chxoffice.runtime import bulk
from matching.engine import commands, wire
from matching.journal import runners
from matching.journal.models import Partition, Record, RecordRow, order_key

RACES = 10

_partitions: dict[str, int] = {}  # a security never moves, and is never deleted


class Receipt(NamedTuple):
    command: commands.Command
    record: Record  # the earlier one, if the command's key was already taken
    repeated: bool = False
    conflicts: bool = False  # the key was taken by a different command


class UnknownSymbol(ValidationError):
    def __init__(self, index: int, symbol: str) -> None:
        super().__init__({"symbol": f"No security has the symbol {symbol}."})
        self.index = index


def submit(
    actor: User | None, batch: Sequence[commands.Command], retry_key: str | None = None
) -> list[Receipt]:
    """Store all of the commands or none, in order, and wake their writers after the commit.

    An order is stored once for its member, day and id. Any other command is stored once for its
    place under `retry_key`, if there is one. A key that named anything else raises KeyTaken.
    """
    records = records_of(actor, batch, clock.now(), retry_key)
    if retry_key and actor:
        _reserve(actor.pk, retry_key, batch)
    return store(batch, records)


def records_of(
    actor: User | None,
    batch: Sequence[commands.Command],
    now: datetime,
    retry_key: str | None = None,
) -> list[Record]:
    """Rows for `store`, which may be given those of many senders at once."""
    symbols = [getattr(command, "symbol", "") for command in batch]
    partitions = _partitions_of({*symbols} - {""}) | {"": 0}
    actor_id, today = actor.pk if actor else None, _day_of(now)
    records = []
    for index, (command, symbol) in enumerate(zip(batch, symbols, strict=True)):
        if symbol not in partitions:
            raise UnknownSymbol(index, symbol)
        record = RecordRow.of(command, partitions[symbol], now, actor_id)
        if isinstance(command, commands.Entry):
            record.key = order_key(command.member, today, command.id)
        elif retry_key:
            record.key = f"{today} {actor_id} retry {index} {retry_key}"
        records.append(record)
    return records


def store(batch: Sequence[commands.Command], records: list[Record]) -> list[Receipt]:
    receipts = _store(batch, records)
    woken = {record.partition_id for record in records}
    woken.update(() if all(record.symbol for record in records) else Partition.ids())
    transaction.on_commit(partial(runners.wake, woken))
    return receipts


def broadcast(actor: User | None, command: commands.Command) -> list[Record]:
    """Store a command that concerns every security in every partition."""
    now, ids = clock.now(), Partition.ids()
    records = [
        RecordRow.of(command, partition, now, actor.pk if actor else None) for partition in ids
    ]
    bulk.insert(records)
    transaction.on_commit(partial(runners.wake, ids))
    return records


def _reserve(actor: int, key: str, batch: Sequence[commands.Command]) -> None:
    """New orders have keys apart, because many a program cancels an order under its first key."""
    if all(isinstance(command, commands.Entry) for command in batch):
        key = retries.digest(f"entry {key}".encode())
    sent = wire.encode([(command.type, *astuple(command)) for command in batch])
    retries.Key(actor, key, retries.digest(sent)).reserve()


def has_seen(symbol: str) -> bool:
    """Whether this process already knows that a security has this very symbol."""
    return symbol in _partitions


@lru_cache(maxsize=1)
def _day_of(now: datetime) -> str:
    return str(clock.date_of(now))


def _partitions_of(symbols: set[str]) -> dict[str, int]:
    found = {symbol: _partitions[symbol] for symbol in symbols if symbol in _partitions}
    if missing := symbols - found.keys():
        found |= import_string(settings.JOURNAL_PARTITIONS)(missing)
        transaction.on_commit(partial(_partitions.update, found))
    return found


def _store(batch: Sequence[commands.Command], records: list[Record]) -> list[Receipt]:
    """Nearly always every key is new, so the keys are looked up only after one has been refused."""
    receipts = list(map(Receipt, batch, records))
    for attempt in range(RACES + 1):
        try:
            with transaction.atomic() if connection.in_atomic_block else nullcontext():
                bulk.insert(_with_twins([each.record for each in receipts if not each.repeated]))
            break
        except IntegrityError:
            if attempt == RACES:
                raise
        condition, keys = bulk.among('"key"', [record.key for record in records if record.key])
        known = {record.key: record for record in bulk.select(Record, f"WHERE {condition}", keys)}
        receipts = []
        for command, record in zip(batch, records, strict=True):
            first = known.setdefault(record.key, record) if record.key else record
            # Bodies can differ and mean the same: one may spell out a default.
            conflicts = first.body != record.body and commands.decode(first.body) != command
            receipts.append(Receipt(command, first, first is not record, conflicts))
    return receipts


def _with_twins(records: list[Record]) -> list[Record]:
    """A command for no one security is in the first partition, with a twin in each other."""
    if all(record.symbol for record in records):
        return records
    others, found = Partition.ids()[1:], []
    for record in records:
        found.append(record)
        for partition in () if record.symbol else others:
            found.append(
                RecordRow.of(record.command(), partition, record.received_at, record.actor_id)
            )
    return found

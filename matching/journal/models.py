import hashlib
from datetime import UTC, date, datetime
from functools import lru_cache
from typing import NamedTuple

from django.conf import settings
from django.db import models
from django.db.models import Q

from chxoffice.core import clock
from chxoffice.runtime import bulk
from matching.engine import commands, revisions, wire
from matching.engine.events import Event


class Partition(models.Model):
    """A share of the securities, with a journal and a writer of its own."""

    id = models.PositiveSmallIntegerField(primary_key=True)
    position = models.BigIntegerField(default=0)  # the last seq that is committed
    head = models.CharField(max_length=64, default="")  # that record's digest
    events = models.BigIntegerField(default=0)  # how many rows of each have been numbered
    trades = models.BigIntegerField(default=0)
    due_at = models.DateTimeField(null=True)  # when the clock alone next gives the writer work
    halted_until = models.DateTimeField(null=True)  # by the circuit breaker
    systems_halt_since = models.DateTimeField(null=True)
    systems_halt_reason = models.CharField(max_length=200, default="")
    revision = models.PositiveSmallIntegerField(default=revisions.FIRST)  # its engine's

    def __str__(self) -> str:
        return f"Partition {self.pk}"

    @classmethod
    def ids(cls) -> list[int]:
        """Their number is fixed at first use, because a book cannot move between journals."""
        ids = list(cls.objects.order_by("pk").values_list("pk", flat=True))
        if not ids:
            ids = list(range(settings.PARTITIONS))
            Partition.objects.bulk_create([cls(pk=pk) for pk in ids], ignore_conflicts=True)
        return ids


class Record(models.Model):
    """A command. It waits with no `seq` until the writer numbers it, and never changes again.

    The writer gives the numbers because PostgreSQL's ids commit out of order.
    """

    partition = models.ForeignKey(Partition, models.PROTECT, db_index=False, db_constraint=False)
    type = models.CharField(max_length=20)
    symbol = models.CharField(max_length=32)  # empty if it concerns every security
    body = models.TextField()
    received_at = models.DateTimeField()
    actor = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        related_name="+",
        db_index=False,
        db_constraint=False,
    )
    key = models.CharField(max_length=200, null=True)  # noqa: DJ001 - nulls escape `unique`
    # The engine is given neither of these.
    via = models.CharField(max_length=40, default="")  # the connection, if it is one that lasts
    ref = models.CharField(max_length=130, default="")  # a FIX request's id; a tab; the id it named

    seq = models.BigIntegerField(null=True)
    at = models.DateTimeField(null=True)  # the time of receipt, but never before the last record's
    faulty = models.BooleanField(default=False)  # a `fault` command stands for it
    digest = models.CharField(max_length=64, default="")

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["partition", "seq"], condition=Q(seq__isnull=False), name="record_seq_once"
            ),
            models.UniqueConstraint(fields=["key"], name="record_key_once"),
        ]
        indexes = [
            models.Index(fields=["partition", "id"], condition=Q(seq=None), name="record_waiting"),
            models.Index(fields=["partition", "at"], condition=Q(type="day"), name="record_days"),
        ]

    def __str__(self) -> str:
        if self.seq is None:
            return f"A {self.type.replace('_', ' ')} command"
        return f"Command {self.seq} of partition {self.partition_id}"

    @classmethod
    def of(
        cls, command: commands.Command, partition: int, now: datetime, actor: int | None = None
    ) -> "Record":
        return cls(
            partition_id=partition,
            type=command.type,
            symbol=command.symbol if isinstance(command, commands.SecurityCommand) else "",
            body=wire.encode(command).decode(),
            received_at=now,
            actor_id=actor,
        )

    def command(self) -> commands.Command:
        """What the engine is given."""
        if self.faulty:
            late = self.at is not None and clock.date_of(self.received_at) < clock.date_of(self.at)
            command: commands.Command = commands.Fault.standing_for(self.body, late)
        else:
            command = commands.decode(self.body)
        command.at = self.at
        return command

    def chained_to(self, previous: str) -> str:
        """This record's digest, which vouches for every record before it."""
        text = f"{previous}\n{self.seq}\n{_stamp(self.at)}\n{self.faulty}\n{self.body}"
        return hashlib.sha256(text.encode()).hexdigest()


RecordRow = bulk.light(Record)


class Run(NamedTuple):
    """A command, and what the engine made of it."""

    record: Record
    command: commands.Command
    events: list[Event]


def order_key(member: str, day: date | str, id: str) -> str:
    """An order's record has this key, by which the order is found."""
    return f"{day} {member} order {id}"


@lru_cache(maxsize=64)
def _stamp(at: datetime) -> str:
    return at.astimezone(UTC).isoformat()


class Snapshot(models.Model):
    """The engine's state after a command. It only saves time: the journal is the truth.

    All are kept, so that the market at any past instant is a short replay away.
    """

    partition = models.ForeignKey(Partition, models.PROTECT)
    seq = models.BigIntegerField()
    data = models.BinaryField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["partition", "seq"], name="snapshot_once")]

    def __str__(self) -> str:
        return f"Snapshot at command {self.seq} of partition {self.partition_id}"

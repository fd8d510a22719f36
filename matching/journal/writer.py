"""A partition's writer: it numbers waiting commands, runs them, and commits what they did.

The books live in memory between steps, but are trusted only while they match the database. Any
number of writers may try: the commit is fenced on the position read, so one wins and the others
reload. A command is blamed only if the engine itself raises on it. After any other failure nothing
is committed, and the same commands wait for the next step.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from datetime import datetime

from django.conf import settings
from django.db import IntegrityError
from django.utils.module_loading import import_string

from chxoffice.core import calendar, clock, closures
from chxoffice.runtime import bulk
from matching.engine import commands, revisions
from matching.engine.exchange import Exchange
from matching.engine.rules.breakers import Breakers
from matching.engine.rules.systems_halt import SystemsHalt
from matching.journal import daily_parameters, engine_inputs, history, snapshots
from matching.journal.models import Partition, Record, RecordRow, Run

logger = logging.getLogger(__name__)

BATCH = 1000
SNAPSHOT_EVERY = 10_000
ENTRIES = {name for name, cls in commands.TYPES.items() if issubclass(cls, commands.Entry)}
STANDING = [  # what a commit writes of its partition, beside the position
    *["events", "trades", "head", "due_at", "revision"],
    *["halted_until", "systems_halt_since", "systems_halt_reason"],
]
# If the position is not the one that was read, this sets it to null, which fails the transaction.
# So nobody has to wait for its answer.
FENCE = bulk.Recurring(
    "UPDATE journal_partition SET position = CASE WHEN position = %s THEN CAST(%s AS bigint) END"
    " WHERE id = %s"
)


class Overtaken(Exception):
    """Another writer committed first."""


class EngineRaised(Exception):
    def __init__(self, record: Record) -> None:
        super().__init__(f"Record {record.pk} raised: {record.body}")
        self.record = record


@contextmanager
def _fenced(state: Partition, position: int) -> Iterator[None]:
    """The transaction that moves a partition on from this state. Raises Overtaken."""
    try:
        with bulk.atomic():
            bulk.execute(FENCE, [state.position, position, state.pk])
            yield
    except IntegrityError:
        if Partition.objects.get(pk=state.pk).position == state.position:
            raise
        raise Overtaken from None


class Writer:
    def __init__(self, partition: int) -> None:
        self.partition = partition
        self.commits = self.reached = 0  # `reached` is the id of the last record that it ran
        self._books: tuple[str, Exchange] | None = None  # with the journal head that they reflect
        self._snapshot_due = 0

    @property
    def head(self) -> str | None:
        """The end of the journal that the books in memory reflect."""
        books = self._books
        return books[0] if books else None

    def step(self) -> bool:
        """Commit one batch. True: there may be more to do at once."""
        # The position is read first: whatever is committed after that fails the fence.
        queue = "WHERE partition_id = %s AND seq IS NULL ORDER BY id LIMIT %s"
        own, records, reading = bulk.queries(
            (bulk.selecting(Partition, bulk.Recurring("WHERE id = %s")), [self.partition]),
            (bulk.selecting(Record, queue), [self.partition, BATCH]),
            clock.asking(),
        )
        [state], waiting = bulk.rows_of(Partition, own), bulk.rows_of(Record, records)
        now = clock.answered(reading)
        current = state.revision == revisions.NEWEST
        if current and not waiting and state.due_at and now < state.due_at:
            return False

        exchange = self._take_books(state)
        try:
            next_time = waiting[0].received_at if waiting else now
            if next_time >= exchange.alarm:
                self._commit(state, exchange, self._timekeeping(exchange, next_time))
                return True
            if not current:  # the software was upgraded: whatever is yet to run gets the new engine
                upgrade = commands.Rules(set={"revision": revisions.NEWEST})
                self._commit(state, exchange, self._own([upgrade], next_time))
                return True
            batch = list(waiting)
            exchange = self._run(state, exchange, batch)
            return len(batch) < len(waiting) or len(batch) == BATCH or now >= exchange.alarm
        except Overtaken:
            return True

    def _take_books(self, state: Partition) -> Exchange:
        """The books leave the cache until a commit puts them back, so no failure can spoil it."""
        books, self._books = self._books, None
        if books and books[0] == state.head:
            return books[1]
        self._snapshot_due = snapshots.last_seq(self.partition) + SNAPSHOT_EVERY
        ancestor = None
        if books and state.position - books[1].session.seq < SNAPSHOT_EVERY:
            same = Record.objects.filter(
                partition=state.pk, seq=books[1].session.seq, digest=books[0]
            )
            ancestor = books[1] if same.exists() else None
        return history.restore(self.partition, state.position, ancestor)

    def _timekeeping(self, exchange: Exchange, now: datetime) -> list[Record]:
        """The commands for what has fallen due, stamped with the time that it did."""
        due: list[commands.Command] = [commands.Tick()]
        at = exchange.alarm
        if at == exchange.session.day_ends:
            today = clock.date_of(now)
            rules = commands.Rules(set=daily_parameters.engine_parameters(today).values())
            days, session = closures.calendar(), exchange.session
            day = engine_inputs.day_command(days, today)
            day.follows_gap = (
                session.is_punctual and days.next_trading_day(session.day.date) < today
            )
            due, at = [day, rules], calendar.at(today)
        return self._own(due, at)

    def _own(self, due: list[commands.Command], at: datetime) -> list[Record]:
        records = [RecordRow.of(command, self.partition, clock.now()) for command in due]
        for record in records:
            record.at = at
        return records

    def _run(self, state: Partition, exchange: Exchange, batch: list[Record]) -> Exchange:
        """Commit the batch, with a `fault` in the place of each command that raises."""
        while True:
            try:
                self._commit(state, exchange, batch)
                return exchange
            except EngineRaised as raised:
                if raised.record.faulty:
                    raise
                logger.exception("A command is rejected")
                raised.record.faulty = True
                exchange = self._take_books(state)

    def _commit(self, state: Partition, exchange: Exchange, batch: list[Record]) -> None:
        """The batch is cut short where a timer falls due, for that has a command of its own."""
        session, head = exchange.session, state.head
        runs: list[Run] = []
        midnight = calendar.at(session.day.date)
        for record in batch:
            if record.pk and record.received_at >= session.alarm:
                del batch[len(runs) :]
                break
            # An order's id belongs to the day of its receipt, so it cannot be run on the next.
            record.faulty |= record.received_at < midnight and record.type in ENTRIES
            record.seq = session.seq + 1
            record.at = max(record.at or record.received_at, session.now)
            record.digest = head = record.chained_to(head)
            try:
                command = record.command()
                runs.append(Run(record, command, exchange.apply(command)))
            except MemoryError:
                raise
            except Exception as error:
                raise EngineRaised(record) from error

        own = [record for record in batch if record.pk is None]
        opens_day = any(record.type == "day" for record in own)
        snapshot = None
        if opens_day or session.seq >= self._snapshot_due:
            snapshot = snapshots.take(self.partition, exchange)

        with _fenced(state, session.seq):
            if own:
                bulk.insert(own)
            else:
                bulk.update(batch, ["seq", "at", "faulty", "digest"])
            after = copy(state)  # the state as read is needed again if this commit fails
            store = import_string(settings.JOURNAL_STORE)
            after.events, after.trades = store(state, exchange, runs)
            after.head, after.due_at = head, exchange.alarm
            after.halted_until = session.rule(Breakers).state.until
            failure = session.rule(SystemsHalt).state
            after.systems_halt_since, after.systems_halt_reason = failure.since, failure.reason
            after.revision = session.rules.revision
            bulk.update([after], STANDING)
            if snapshot:
                snapshot.save()

        self._books = head, exchange
        self.commits += 1
        self.reached = batch[-1].pk
        if snapshot:  # the bigger the state, the rarer: the cost for each command stays level
            self._snapshot_due = session.seq + max(SNAPSHOT_EVERY, len(snapshot.data) // 10)

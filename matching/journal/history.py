"""Reading the journal back: the engine as it stood at any command, and any day's commands."""

from bisect import bisect_left
from collections.abc import Callable, Collection, Iterator
from datetime import date, datetime, timedelta
from typing import Any

from chxoffice.core import calendar, clock
from chxoffice.runtime import bulk
from matching.engine import commands, snapshot
from matching.engine.exchange import Exchange
from matching.journal import snapshots
from matching.journal.models import Partition, Record

PAGE = 2000


class BrokenJournal(Exception):
    pass


def records(partition: int, after: int, upto: int) -> Iterator[Record]:
    """The numbered records in this range. Raises BrokenJournal at a gap."""
    for start in range(after + 1, upto + 1, PAGE):
        numbers = range(start, min(start + PAGE, upto + 1))
        where = "WHERE partition_id = %s AND seq BETWEEN %s AND %s"
        page = bulk.select(Record, where, partition, start, numbers[-1])
        by_seq = {record.seq: record for record in page}
        for seq in numbers:
            if seq not in by_seq:
                raise BrokenJournal(f"Command {seq} of partition {partition} is missing.")
            yield by_seq[seq]


def restore(partition: int, upto: int, ancestor: Exchange | None = None) -> Exchange:
    """The engine as it stood after this command: from a snapshot, or an earlier state of it."""
    exchange = ancestor or snapshots.latest(partition, upto)
    for record in records(partition, exchange.session.seq, upto):
        exchange.apply(record.command())
    return exchange


def span(partition: int, day: date) -> range:
    """The numbers of a day's commands so far. The first is its `day` command."""
    position = Partition.objects.get(pk=partition).position
    days = Record.objects.filter(partition=partition, type="day", seq__lte=position)

    def first_from(day: date) -> int:
        starts = days.filter(at__gte=calendar.at(day)).order_by("at", "seq")
        return starts.values_list("seq", flat=True).first() or position + 1

    return range(first_from(day), first_from(day + timedelta(days=1)))


def first_at(partition: int, numbers: range, moment: datetime) -> int:
    """The first of these commands that is no earlier than the moment, or the number after them."""
    stamps: Any = Record.objects.filter(partition=partition).values_list("at", flat=True)
    return numbers.start + bisect_left(numbers, moment, key=lambda seq: stamps.get(seq=seq))


def export(partition: int, day: date, symbol: str | None = None) -> Iterator[commands.Command]:
    """A day's commands, headed by those that give an empty exchange the state it began with.

    Every `rules` command names its revision, even where the stored one does not.
    """
    if numbers := span(partition, day):
        exchange = restore(partition, numbers[0])
        opening, revision = snapshot.opening_commands(exchange), exchange.session.rules.revision
        rest = records(partition, numbers[0], numbers[-1])
        if symbol:
            opening = [c for c in opening if getattr(c, "symbol", symbol) == symbol]
            rest = of_securities(partition, numbers, [symbol])
        yield from opening
        for command in (record.command() for record in rest):
            if isinstance(command, commands.Rules):
                revision = command.set.setdefault("revision", revision)
            yield command


def is_open_to(command: commands.Command, member: str | None) -> bool:
    """Whether a member may read a command: it is the member's own, or is nobody's."""
    if isinstance(command, commands.Correction):
        return member in (command.buyer, command.seller)
    return getattr(command, "member", member) == member


def of_securities(partition: int, numbers: range, symbols: Collection[str]) -> Iterator[Record]:
    """The records after the first of these numbers that bear on these securities."""
    condition, wanted = bulk.among("symbol", ["", *symbols])
    where = f"WHERE partition_id = %s AND seq BETWEEN %s AND %s AND {condition} ORDER BY seq"
    for start in numbers[1 :: PAGE * 10]:
        end = min(start + PAGE * 10, numbers.stop) - 1
        yield from bulk.select(Record, where, partition, start, end, wanted)


def follow(
    partition: int,
    numbers: range,
    symbols: Collection[str],
    before: Callable[[Record, Exchange], None] = lambda record, exchange: None,
) -> Iterator[tuple[Record, commands.Command, Exchange]]:
    """Live a stretch of the journal again, for some securities, a command at a time.

    Books are independent of each other, so leaving the other securities out changes nothing.
    """
    if numbers:
        exchange = restore(partition, numbers[0])
        exchange.markets = {s: market for s, market in exchange.markets.items() if s in symbols}
        for record in of_securities(partition, numbers, symbols):
            before(record, exchange)
            command = record.command()
            exchange.apply(command)
            yield record, command, exchange


def last_closed_day(partition: Partition) -> date | None:
    """After a close, the writer's next duty is at midnight; before it, on the day itself."""
    return partition.due_at and clock.date_of(partition.due_at) - timedelta(days=1)


def next_day(partition: int, after: date) -> date | None:
    """The next day of which the journal has any record."""
    later = Record.objects.filter(
        partition=partition, type="day", at__gte=calendar.at(after + timedelta(days=1))
    )
    at = later.order_by("at").values_list("at", flat=True).first()
    return at and clock.date_of(at)

"""Reading the journal back: the engine as it stood at any command, and any day's commands."""

from collections.abc import Iterator
from datetime import date, timedelta

from chxoffice.core import calendar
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
        page = Record.objects.filter(partition=partition, seq__range=(start, numbers[-1]))
        by_seq = {record.seq: record for record in page}
        for seq in numbers:
            if seq not in by_seq:
                raise BrokenJournal(f"Command {seq} of partition {partition} is missing.")
            yield by_seq[seq]


def restore(partition: int, upto: int) -> Exchange:
    """The engine as it stood after this command."""
    exchange = snapshots.latest(partition, upto)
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


def export(partition: int, day: date) -> Iterator[commands.Command]:
    """A day's commands, headed by those that give an empty exchange the state it began with."""
    if numbers := span(partition, day):
        yield from snapshot.opening_commands(restore(partition, numbers[0]))
        yield from (record.command() for record in records(partition, numbers[0], numbers[-1]))

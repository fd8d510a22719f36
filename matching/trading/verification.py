"""Replaying the whole journal to prove that it explains everything stored."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, time
from typing import Any

from django.db.models import Model, QuerySet

from chxoffice.core import audit, calendar
from chxoffice.core.models import AuditHead
from chxoffice.runtime import bulk
from matching.engine import snapshot
from matching.engine.exchange import Exchange
from matching.journal import history, snapshots
from matching.journal.models import Partition, Record, Run, Snapshot
from matching.securities.models import MarketState
from matching.trading.ledger import Ledger
from matching.trading.models import SPAN, Correction, Event, Execution, Mark, Order, Trade
from matching.trading.states import state_of

CHUNK = 2000
LATER = {"value", "average", "liquidity", "top"}  # rows from the first release have none of these


class Verification:
    def __init__(self, day: date | None = None) -> None:
        """With a day, only that day's commands are run, from the books as they then stood."""
        self.day = day
        self.counts: Counter[type[Model]] = Counter()
        self.ends: list[str] = []  # kept elsewhere, they show that no chain is rewritten whole

    def faults(self) -> Iterator[str]:
        """Each difference, in words. It is safe to run while the exchange trades."""
        with bulk.one_view():
            partitions = list(Partition.objects.order_by("pk"))
            if not self.day:
                self.ends = [f"{p} ends at {p.position:,}: {p.head}" for p in partitions]
                self.ends += [
                    f"The audit log ends at {h.seq:,}: {h.digest}" for h in AuditHead.objects.all()
                ]
                yield from audit.faults()
            try:
                for partition in partitions:
                    yield from self._check_partition(partition)
            except history.BrokenJournal as error:
                yield str(error)
                return
            for model, rows in self._stored().items():
                if (stored := rows.count()) != self.counts[model]:
                    name = model._meta.verbose_name_plural
                    yield f"{stored:,} {name} are stored; the journal gives {self.counts[model]:,}."

    def _stored(self) -> dict[type[Model], QuerySet[Any]]:
        if self.day:
            span = calendar.at(self.day), calendar.at(self.day, time.max)
            return {
                Order: Order.objects.filter(entered_at__range=span),
                Trade: Trade.objects.filter(at__range=span),
                Correction: Correction.objects.filter(at__range=span),
            }
        models: list[type[Model]] = [Order, Trade, Correction, Mark, Execution, Event, MarketState]
        stored = {model: model._default_manager.all() for model in models}
        return {Record: Record.objects.exclude(seq=None), **stored}

    def _check_partition(self, partition: Partition) -> Iterator[str]:
        numbers = range(partition.position + 1)  # the first is where it starts from
        if self.day and not (numbers := history.span(partition.pk, self.day)):
            return
        start, end = _as_after(partition, numbers[0]), _as_after(partition, numbers[-1])
        exchange, ledger = history.restore(partition.pk, start.position), Ledger(start)
        saved = Snapshot.objects.filter(partition=partition, seq__range=(numbers[0], numbers[-1]))
        snapshot_seqs = set(saved.values_list("seq", flat=True))
        head = start.head
        unfinished: list[Order] = []
        for chunk in bulk.chunks(history.records(partition.pk, numbers[0], numbers[-1]), CHUNK):
            for record in chunk:
                head = record.chained_to(head)
                if head != record.digest:
                    raise history.BrokenJournal(f"{record} has been altered.")
                command = record.command()
                ledger.post(Run(record, command, exchange.apply(command)))
                if record.seq in snapshot_seqs:
                    yield from _check_snapshot(saved.get(seq=record.seq), exchange)
            self.counts[Record] += len(chunk)

            orders = unfinished + ledger.new_orders
            unfinished = [order for order in orders if order.open]
            yield from self._compare([order for order in orders if not order.open])
            yield from self._compare(ledger.trades)
            yield from self._compare(ledger.corrections)
            yield from self._compare(ledger.marks)
            yield from self._compare(ledger.events)
            yield from self._compare_executions(ledger.executions)
            ledger.turn_page()

        ledger.copy_handling(exchange)
        yield from self._compare(unfinished)
        if end is partition:
            yield from self._compare([state_of(market) for market in exchange.markets.values()])
        yield from _check_books(exchange, unfinished)
        if (head, ledger.event_count, ledger.trade_count) != (end.head, end.events, end.trades):
            yield f"{partition} does not end where its journal does."

    def _compare(self, expected: Sequence[Model]) -> Iterator[str]:
        for chunk in bulk.chunks(iter(expected), CHUNK):
            model = chunk[0]._meta.model
            self.counts[model] += len(chunk)
            condition, keys = bulk.among(model._meta.pk.attname, [row.pk for row in chunk])
            stored = {row.pk: row for row in bulk.select(model, f"WHERE {condition}", keys)}
            for row in chunk:
                yield from _differences(row, stored.get(row.pk))

    def _compare_executions(self, expected: list[Execution]) -> Iterator[str]:
        """The database numbers these, so they are found by trade and side."""
        self.counts[Execution] += len(expected)
        for chunk in bulk.chunks(iter(expected), CHUNK):
            condition, trades = bulk.among("trade_id", {row.trade_id for row in chunk})
            rows = bulk.select(Execution, f"WHERE {condition}", trades)
            stored = {(row.trade_id, row.side): row for row in rows}
            for row in chunk:
                yield from _differences(row, stored.get((row.trade_id, row.side)))


def _as_after(partition: Partition, seq: int) -> Partition:
    """The partition as its stored rows say that it stood after this command."""
    if seq in (0, partition.position):
        return partition if seq else Partition(pk=partition.pk)

    def count(model: type[Event | Trade], total: int) -> int:
        rows: Any = model.objects.filter(pk__lt=(partition.pk + 1) * SPAN).order_by("pk")
        seqs, ids = rows.values_list("record__seq", flat=True), range(1, total + 1)
        return bisect_right(
            ids, seq, key=lambda n: seqs.filter(pk__gte=partition.pk * SPAN + n).first() or seq + 1
        )

    [record] = history.records(partition.pk, seq - 1, seq)
    events, trades = count(Event, partition.events), count(Trade, partition.trades)
    return Partition(
        pk=partition.pk, position=seq, head=record.digest, events=events, trades=trades
    )


def _differences(expected: Model, stored: Model | None) -> Iterator[str]:
    if expected == stored:
        return
    name = f"Order {expected}" if expected._meta.model is Order else str(expected)
    if stored is None:
        yield f"{name} is missing."
        return
    for field in expected._meta.concrete_fields:
        ours, theirs = getattr(expected, field.attname), getattr(stored, field.attname)
        if ours != theirs and not field.primary_key and (theirs or field.name not in LATER):
            yield f"{name}: {field.name} is stored as {theirs}; the journal gives {ours}."


def _check_snapshot(stored: Snapshot, exchange: Exchange) -> Iterator[str]:
    """A damaged snapshot is no fault, since it is never used. A readable but wrong one is."""
    saved = snapshots.read(stored)
    if saved and snapshot.dump(saved) != snapshot.dump(exchange):
        yield f"{stored} differs from the journal."


def _check_books(exchange: Exchange, open_orders: Iterable[Order]) -> Iterator[str]:
    """The books that members see are sums of the open orders, so those must be the engine's."""
    rows = {
        (o.security_id, o.member_id, o.client_id, o.working_price or 0, o.open) for o in open_orders
    }
    books = {
        (symbol, order.member, order.id, order.price, order.open)
        for symbol, market in exchange.markets.items()
        for order in market.book.orders.values()
    }
    for symbol in sorted({difference[0] for difference in rows ^ books}):
        yield f"The book of {symbol} differs from its open orders."

"""Turning the engine's events into rows. The writer stores them; `verify` compares them."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple

from chxoffice.core import bulk, clock
from matching.engine import commands, events, wire
from matching.engine.exchange import Exchange
from matching.engine.market import Market
from matching.journal.models import Partition, Record
from matching.securities.models import MarketState
from matching.trading.models import SPAN, Correction, Event, Execution, Order, Trade

MOVE_EVERY_STATUS = ("day", "tick", "rules", "market_halt", "market_resume")
CHANGING = ["quantity", "price", "working_price", "filled", "open", "status", "reason"]


class Run(NamedTuple):
    record: Record
    command: commands.Command
    events: list[events.Event]


class Ledger:
    """The rows that a series of runs gives. It reads and writes no database."""

    def __init__(self, partition: Partition, open_orders: Iterable[Order] = ()) -> None:
        self.event_count, self.trade_count = partition.events, partition.trades
        self.open_orders = {(order.member_id, order.client_id): order for order in open_orders}
        self._base = partition.pk * SPAN
        self.turn_page()

    def turn_page(self) -> None:
        """Forget the rows given so far."""
        self.new_orders: list[Order] = []
        self.trades: list[Trade] = []
        self.corrections: list[Correction] = []
        self.executions: list[Execution] = []
        self.events: list[Event] = []

    def post(self, run: Run) -> None:
        for event in run.events:
            if isinstance(event, events.Trade):
                self._post_trade(run, event)
            elif isinstance(event, events.Rejected):
                self._post_rejection(run, event)
            elif isinstance(event, events.OrderEvent):
                self._post_change(run, event)
            elif isinstance(run.command, commands.Correction):
                self._post_correction(run, run.command, event)

    def _post_correction(self, run: Run, change: commands.Correction, event: events.Event) -> None:
        assert run.record.at
        self.corrections.append(
            Correction(
                record_id=run.record.pk,
                trade_id=change.trade,
                day=change.date,
                at=run.record.at,
                rule=change.rule,
                status=change.now.status,
                security_id=change.now.symbol,
                price=change.now.price,
                quantity=change.now.quantity,
                volume=change.now.volume,
                former_security_id=change.was.symbol,
                former_volume=change.was.volume,
            )
        )
        for member in dict.fromkeys([change.buyer, change.seller]):
            self._note(run, event, member, None, change.trade)

    def _post_change(self, run: Run, event: events.OrderEvent) -> None:
        if isinstance(event, events.Accepted):
            self.open_orders[event.member, event.id] = self._new_order(run)
        order = self.open_orders[event.member, event.id]
        match event:
            case events.Replaced():
                order.quantity, order.open = event.quantity, event.quantity - order.filled
                order.price = event.price
                if not event.kept_place:
                    order.working_price = event.price
            case events.Repriced():
                order.working_price = event.price
            case events.Cancelled():
                self._finish(order, Order.Status.CANCELLED, event.reason)
        self._note(run, event, event.member, order)

    def _post_rejection(self, run: Run, event: events.Rejected) -> None:
        order = None
        if not isinstance(run.command, commands.Entry):
            order = self.open_orders.get((event.member or "", event.id or ""))
            if order and order.security_id != event.symbol:
                order = None
        elif event.reason != "duplicate_id":
            order = self._new_order(run)
            order.status, order.reason, order.open = Order.Status.REJECTED.value, event.reason, 0
        self._note(run, event, event.member, order)

    def _post_trade(self, run: Run, event: events.Trade) -> None:
        assert run.record.at and event.symbol and event.buy_id and event.sell_id
        self.trade_count += 1
        trade = Trade(
            id=self._base + self.trade_count,
            record_id=run.record.pk,
            security_id=event.symbol,
            day=clock.date_of(run.record.at),
            at=run.record.at,
            price=event.price,
            quantity=event.quantity,
            rule=event.rule,
            buyer_id=event.buyer,
            seller_id=event.seller,
        )
        self.trades.append(trade)
        buy = self.open_orders[event.buyer, event.buy_id]
        sell = self.open_orders[event.seller, event.sell_id]
        for side, order in (("buy", buy), ("sell", sell)):
            self.executions.append(
                Execution(
                    trade_id=trade.pk, member_id=order.member_id, order_id=order.pk, side=side
                )
            )
        for order in [buy] if buy is sell else [buy, sell]:
            order.filled += event.quantity
            order.open -= event.quantity
            if not order.open:
                self._finish(order, Order.Status.FILLED)
            told = order is not buy and event.buyer == event.seller
            self._note(run, event, None if told else order.member_id, order, trade.pk)

    def _new_order(self, run: Run) -> Order:
        entry, at = run.command, run.record.at
        assert isinstance(entry, commands.Entry) and at
        order = Order(
            record_id=run.record.pk,
            member_id=entry.member,
            security_id=entry.symbol,
            day=clock.date_of(at),
            client_id=entry.id,
            entered_at=at,
            route=getattr(entry, "route", "its" if entry.type == "its" else "max"),
            side=getattr(entry, "side", "cross"),
            tif=getattr(entry, "tif", ""),
            capacity=getattr(entry, "capacity", ""),
            quantity=entry.quantity,
            price=entry.price,
            working_price=entry.price,
            filled=0,
            open=entry.quantity,
            status=Order.Status.OPEN.value,
            reason="",
        )
        self.new_orders.append(order)
        return order

    def _finish(self, order: Order, status: Order.Status, reason: str = "") -> None:
        order.status, order.reason, order.open = status.value, reason, 0
        del self.open_orders[order.member_id, order.client_id]

    def _note(
        self,
        run: Run,
        event: events.Event,
        member: str | None,
        order: Order | None,
        trade: int | None = None,
    ) -> None:
        assert run.record.at
        self.event_count += 1
        named = getattr(run.command, "member", None), getattr(run.command, "id", None)
        self.events.append(
            Event(
                id=self._base + self.event_count,
                record_id=run.record.pk,
                at=run.record.at,
                body=wire.encode(event).decode(),
                member_id=member,
                order_id=order.pk if order else None,
                trade_id=trade,
                answers=order is None or named == (order.member_id, order.client_id),
                status=order.status if order else "",
                filled=order.filled if order else 0,
                open=order.open if order else 0,
            )
        )


def state_of(market: Market) -> MarketState:
    bbo = market.book.bbo()
    return MarketState(
        security_id=market.symbol,
        status=market.status,
        halted=market.halt_reason is not None,
        halt_reason=market.halt_reason or "",
        bid=bbo.bid,
        bid_size=bbo.bid_size,
        ask=bbo.ask,
        ask_size=bbo.ask_size,
        away_bid=market.away.bid,
        away_ask=market.away.ask,
        last_sale=market.last_price,
    )


def store(partition: Partition, exchange: Exchange, runs: Sequence[Run]) -> tuple[int, int]:
    """Write what one day's runs did. Returns the partition's new counts of events and trades."""
    stored = _open_orders(exchange.session.hours.day.date, runs)
    resting = [order for order in stored if order.security_id in exchange.markets]
    ledger = Ledger(partition, resting)
    for run in runs:
        ledger.post(run)
    bulk.update(resting, CHANGING)
    for rows in (
        ledger.new_orders,
        ledger.trades,
        ledger.corrections,
        ledger.executions,
        ledger.events,
    ):
        bulk.insert(rows)

    markets = exchange.markets
    changed = {run.record.symbol for run in runs} | {e.symbol for run in runs for e in run.events}
    if any(run.record.type in MOVE_EVERY_STATUS for run in runs):
        changed = set(markets)
    MarketState.objects.bulk_create(
        [state_of(markets[symbol]) for symbol in changed if symbol in markets],
        update_conflicts=True,
        unique_fields=["security"],
        update_fields=[f.name for f in MarketState._meta.concrete_fields if not f.primary_key],
    )
    return ledger.event_count, ledger.trade_count


def _open_orders(day: date, runs: Sequence[Run]) -> Iterable[Order]:
    """The stored open orders that these runs' events name."""
    names: set[tuple[str | None, str | None]] = set()
    arrived = set()
    for event in (event for run in runs for event in run.events):
        if isinstance(event, events.Accepted):
            arrived.add((event.member, event.id))
        elif isinstance(event, events.Trade):
            names |= {(event.buyer, event.buy_id), (event.seller, event.sell_id)}
        elif isinstance(event, events.OrderEvent | events.Rejected):
            names.add((event.member, event.id))
    for chunk in bulk.chunks(iter(names - arrived), 1000):
        members, ids = map(set, zip(*chunk, strict=True))
        wanted = set(chunk)
        for order in Order.objects.filter(day=day, member__in=members, client_id__in=ids):
            if order.open and (order.member_id, order.client_id) in wanted:
                yield order

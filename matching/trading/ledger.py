"""Turning the engine's events into rows. The writer stores them; `verify` compares them."""

from collections.abc import Iterable
from datetime import UTC, date, datetime

from chxoffice.core import clock
from chxoffice.runtime import bulk
from matching.engine import commands, events, wire
from matching.engine.exchange import Exchange
from matching.engine.rules import auction
from matching.journal.models import Partition, Record, Run
from matching.trading.models import SPAN, Correction, Event, Execution, Mark, Order, Trade

OrderRow, TradeRow, ExecutionRow = bulk.light(Order), bulk.light(Trade), bulk.light(Execution)
EventRow, CorrectionRow, MarkRow = bulk.light(Event), bulk.light(Correction), bulk.light(Mark)
# What only the engine knows of an open order, and the value that each has once it is finished.
HANDLING = {"held": False, "due": False, "exposed": 0, "cancel_until": None}


class Ledger:
    """The rows that a series of runs gives. It reads and writes no database."""

    def __init__(self, partition: Partition, open_orders: Iterable[Order] = ()) -> None:
        self.event_count, self.trade_count = partition.events, partition.trades
        self.open_orders = {(order.member_id, order.client_id): order for order in open_orders}
        self._base = partition.pk * SPAN
        self._at, self._day = datetime.min.replace(tzinfo=UTC), date.min
        self.turn_page()

    def turn_page(self) -> None:
        """Forget the rows given so far."""
        self.new_orders: list[Order] = []
        self.trades: list[Trade] = []
        self.corrections: list[Correction] = []
        self.marks: list[Mark] = []
        self.executions: list[Execution] = []
        self.events: list[Event] = []
        self.subjects: list[tuple[Record, Order | None]] = []  # those of each event

    def post(self, run: Run) -> None:
        record, command, happened = run
        if record.at != self._at and record.at:
            self._at, self._day = record.at, clock.date_of(record.at)
        self._record = record
        self._named = getattr(command, "member", None), getattr(command, "id", None)
        self._arrived = self._named  # the order that last came to the book
        for event in happened:
            if isinstance(event, events.OrderEvent):
                self._post_change(command, event)
            elif isinstance(event, events.Trade):
                self._post_trade(event)
            elif isinstance(event, events.Rejected):
                self._post_rejection(command, event)
            elif isinstance(event, events.MarketEvent):
                self._post_news(event)
            elif isinstance(command, commands.Correction):
                self._post_correction(command, event)

    def copy_handling(self, exchange: Exchange) -> None:
        """Bring the open orders up to date with what no event tells, such as how much shows."""
        for name, row in self.open_orders.items():
            book = exchange.markets[row.security_id].book
            if order := book.orders.get(name):
                row.shown = book.shown(order)
                if row.account_type:
                    for field in HANDLING:
                        setattr(row, field, getattr(order, field))

    def _post_change(self, command: commands.Command, event: events.OrderEvent) -> None:
        name = event.member, event.id
        if isinstance(event, events.Accepted):
            order = self.open_orders[name] = self._new_order(command)
        elif name not in self.open_orders:  # a cross, now filled, whose member's side gave way
            return self._note(event, event.member, self.new_orders[-1])
        else:
            order = self.open_orders[name]
            self._change(order, event)
        self._note(event, event.member, order)
        if isinstance(event, events.Repriced | events.Released):
            self._arrived = name
        elif isinstance(event, events.Replaced) and self._record.ref:
            order.ref = self._record.ref.partition("\t")[0]
        if isinstance(event, events.Queued | events.FillDue) and event.specialist != event.member:
            self._note(event, event.specialist, None)

    def _change(self, order: Order, event: events.OrderEvent) -> None:
        match event:
            case events.Cancelled():
                self._finish(order, "cancelled", event.reason)
            case events.Replaced():
                order.open += event.quantity - order.quantity
                order.quantity, order.price = event.quantity, event.price
                if not event.kept_place:
                    order.working_price, order.status = event.price, "open"
            case events.Repriced():
                order.working_price = event.price
            case events.Queued():
                order.status = "queued"
            case events.Released():
                order.status = "queued" if event.queued else "open"
            case events.Routed():
                order.open -= event.quantity
                if not order.open:
                    self._finish(order, "routed")

    def _post_rejection(self, command: commands.Command, event: events.Rejected) -> None:
        if isinstance(command, commands.SpecialistAction):  # the order's sender is not concerned
            return self._note(event, command.by, None, answers=True)
        order = None
        if not isinstance(command, commands.Entry):
            order = self.open_orders.get((event.member or "", event.id or ""))
            if order and order.security_id != event.symbol:
                order = None
        elif event.reason != "duplicate_id":
            order = self._new_order(command)
            order.status, order.reason, order.open = "rejected", event.reason, 0
        self._note(event, event.member, order, answers=True)

    def _post_trade(self, event: events.Trade) -> None:
        self.trade_count += 1
        number = self._base + self.trade_count
        self.trades.append(
            TradeRow(
                id=number,
                record_id=self._record.pk,
                security_id=event.symbol,
                day=self._day,
                at=self._at,
                price=event.price,
                quantity=event.quantity,
                rule=event.rule,
                buyer_id=event.buyer,
                seller_id=event.seller,
                allocation=event.allocation or "",
                improvement=event.improvement,
            )
        )
        told, last = None, None
        sides = ("buy", event.buyer, event.buy_id), ("sell", event.seller, event.sell_id)
        for (side, member, id), liquidity in zip(sides, self._liquidity(event), strict=True):
            is_cross = side == "sell" and sides[0][1:] == (member, id)
            order = last if is_cross else self.open_orders[member, id] if id else None
            self.executions.append(
                ExecutionRow(
                    trade_id=number, member_id=member, order_id=order and order.pk, side=side
                )
            )
            if is_cross:
                continue
            if order:
                order.filled += event.quantity
                order.open -= event.quantity
                order.value = str(int(order.value or 0) + event.quantity * event.price)
                if not order.open:
                    self._finish(order, "filled")
            self._note(event, None if member == told else member, order, number)
            self.events[-1].liquidity = liquidity
            told, last = member, order

    def _liquidity(self, trade: events.Trade) -> tuple[str, str]:
        """For the buyer and the seller. The side that was waiting in the book added it."""
        names = (trade.buyer, trade.buy_id), (trade.seller, trade.sell_id)
        if names[0] == names[1]:
            return "crossed", "crossed"
        if trade.rule == auction.AUCTION:
            return "auction", "auction"

        def claim(name: tuple[str, str | None]) -> tuple[bool, bool, bool, int]:
            order = self.open_orders.get((name[0], name[1] or ""))
            is_queued = bool(order and order.status == "queued")
            return name == self._arrived, is_queued, order is None, order.pk if order else 0

        return ("took", "added") if claim(names[0]) > claim(names[1]) else ("added", "took")

    def _post_news(self, event: events.MarketEvent) -> None:
        self._note(event, None, None)
        mark = MarkRow(
            id=self.events[-1].pk,
            security_id=event.symbol,
            kind=event.kind,
            at=self._at,
            after_trade=self._base + self.trade_count,
        )
        if isinstance(event, events.Bands):
            mark.lower, mark.upper = event.lower, event.upper
        self.marks.append(mark)

    def _post_correction(self, change: commands.Correction, event: events.Event) -> None:
        self.corrections.append(
            CorrectionRow(
                record_id=self._record.pk,
                trade_id=change.trade,
                day=change.date,
                at=self._at,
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
            self._note(event, member, None, change.trade)

    def _new_order(self, entry: commands.Command) -> Order:
        assert isinstance(entry, commands.Entry)
        order = OrderRow(
            record_id=self._record.pk,
            member_id=entry.member,
            security_id=entry.symbol,
            day=self._day,
            client_id=entry.id,
            entered_at=self._at,
            side=getattr(entry, "side", "cross"),
            quantity=entry.quantity,
            price=entry.price,
            working_price=entry.price,
            open=entry.quantity,
            status="open",
            via=self._record.via,
        )
        if isinstance(entry, commands.Order):
            order.route, order.tif, order.capacity = entry.route, entry.tif, entry.capacity
            order.display, order.account_type = entry.display, entry.account_type or ""
            order.post_only = entry.post_only
        elif isinstance(entry, commands.Commitment):
            order.route = "its"
        self.new_orders.append(order)
        return order

    def _finish(self, order: Order, status: str, reason: str = "") -> None:
        order.status, order.reason, order.open, order.shown = status, reason, 0, 0
        if order.account_type:
            for field, value in HANDLING.items():
                setattr(order, field, value)
        del self.open_orders[order.member_id, order.client_id]

    def _note(
        self,
        event: events.Event,
        member: str | None,
        order: Order | None,
        trade: int | None = None,
        answers: bool = False,
    ) -> None:
        self.event_count += 1
        row = EventRow(
            id=self._base + self.event_count,
            record_id=self._record.pk,
            at=self._at,
            body=wire.encode(event).decode(),
            member_id=member,
            trade_id=trade,
            answers=answers,
        )
        if order:
            row.order_id, row.status, row.filled, row.open = (
                order.pk,
                order.status,
                order.filled,
                order.open,
            )
            row.answers, row.ref = self._named == (order.member_id, order.client_id), order.ref
            row.average = order.average
        self.events.append(row)
        self.subjects.append((self._record, order))

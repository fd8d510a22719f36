"""Trades and their corrections, with no parties."""

import asyncio
from collections import defaultdict
from typing import Any

from chxoffice.core.calendar import CHICAGO
from matching.gateway import threads
from matching.gateway.stream.outbox import Outbox, frame
from matching.gateway.tail import TRADES, Follower, Tail
from matching.trading.models import SPAN, Correction
from matching.trading.news import Told

PAGE = 1000


class Trades:
    def __init__(self, tail: Tail) -> None:
        self.tail = tail
        self._subscribers: defaultdict[str, set[Outbox]] = defaultdict(set)
        self._task: asyncio.Task[None] | None = None

    def subscribe(self, symbol: str, outbox: Outbox, since: list[int]) -> None:
        self._subscribers[symbol].add(outbox)
        if not self._task:
            follower = Follower(self.tail, TRADES, since, asyncio.Event())
            self._task = threads.keep_running(lambda: self._run(follower))

    def unsubscribe(self, symbol: str, outbox: Outbox) -> None:
        self._subscribers[symbol].discard(outbox)
        if not self._subscribers[symbol]:
            del self._subscribers[symbol]
        if self._task and not self._subscribers:
            self._task.cancel()
            self._task = None

    async def _run(self, follower: Follower) -> None:
        last: dict[int, object] = {}  # by partition. Each side has its row, one after the other
        with follower:
            while await follower.bell.wait():
                follower.bell.clear()
                for row in await follower.read(PAGE):
                    if last.get(row.id // SPAN) != (same := (row.record_id, row.trade_id)):
                        last[row.id // SPAN] = same
                        is_correction = row.command == "correction"
                        for fields in (
                            await threads.patiently(_corrected, row)
                            if is_correction
                            else [_traded(row)]
                        ):
                            self._send(fields)

    def _send(self, fields: dict[str, Any]) -> None:
        if subscribers := self._subscribers.get(fields["symbol"]):
            text = frame("trades", **fields)
            for outbox in subscribers:
                outbox.put(text)


def _traded(row: Told) -> dict[str, Any]:
    event = row.fields()
    terms = {name: event[name] for name in ("symbol", "price", "quantity")}
    return {
        **terms,
        "id": row.trade_id,
        "at": row.at.astimezone(CHICAGO).isoformat(),
        "status": event.get("status", "executed"),
    }


def _corrected(row: Told) -> list[dict[str, Any]]:
    """It keeps the trade's own time. One that moves to another security is void in its former."""
    correction = Correction.objects.select_related("trade").get(pk=row.record_id)
    fields = _traded(row) | {"at": correction.trade.at.astimezone(CHICAGO).isoformat()}
    gone = fields | {"symbol": correction.former_security_id, "status": "void"}
    return [fields] if gone["symbol"] == fields["symbol"] else [gone, fields]

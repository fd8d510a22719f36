from collections.abc import Iterable, Sequence

from django.db.models import QuerySet

from matching.trading.models import Trade
from matching.trading.story import describe

Table = tuple[Sequence[str], Iterable[Sequence[object]]]


def trade_table(trades: QuerySet[Trade]) -> Table:
    """Each trade as it now stands, beside how it executed and each correction."""
    header = [
        *["trade", "at", "symbol", "quantity", "price", "status", "buyer", "seller", "rule"],
        *["original_symbol", "original_quantity", "original_price", "corrections"],
    ]

    def row(trade: Trade) -> list[object]:
        now = trade.current
        changes = sorted(trade.corrections.all(), key=lambda correction: correction.pk)
        return [
            *[trade.pk, trade.at, now.symbol, now.quantity, now.price, now.status],
            *[trade.buyer_id, trade.seller_id, trade.rule],
            *[trade.security_id, trade.quantity, trade.price],
            "; ".join(f"{describe(change.terms)} ({change.rule})" for change in changes),
        ]

    return header, map(row, trades.prefetch_related("corrections").iterator(2000))

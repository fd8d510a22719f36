from django.db.models import OuterRef, QuerySet, Subquery

from chxoffice.ui.downloads import Table
from matching.trading.models import Execution, Order, Trade
from matching.trading.story import describe


def order_table(rows: QuerySet[Order]) -> Table:
    names = [
        *["entered_at", "member", "client_id", "security", "side", "quantity", "price", "tif"],
        *["capacity", "account_type", "display", "route", "status", "reason", "filled", "open"],
    ]
    header = [{"client_id": "id", "security": "symbol"}.get(name, name) for name in names]
    return header, rows.values_list(*names).iterator(2000)


def trade_table(
    trades: QuerySet[Trade], *, order_ids: bool = False, member: str | None = None
) -> Table:
    """Each trade as it now stands, beside how it executed and each correction.

    `order_ids` adds the id of each side's order: for a `member`, only of its own.
    """
    header = [
        *["trade", "at", "symbol", "quantity", "price", "status", "buyer", "seller", "rule"],
        *["original_symbol", "original_quantity", "original_price", "corrections"],
    ]
    parties = {"buy": "buyer_id", "sell": "seller_id"} if order_ids else {}
    for side in parties:
        execution = Execution.objects.filter(trade=OuterRef("pk"), side=side)
        trades = trades.annotate(**{f"{side}_id": Subquery(execution.values("order__client_id"))})
        header.append(f"{side}_order_id")

    def row(trade: Trade) -> list[object]:
        now = trade.current
        changes = sorted(trade.corrections.all(), key=lambda correction: correction.pk)
        return [
            *[trade.pk, trade.at, now.symbol, now.quantity, now.price, now.status],
            *[trade.buyer_id, trade.seller_id, trade.rule],
            *[trade.security_id, trade.quantity, trade.price],
            "; ".join(f"{describe(change.terms)} ({change.rule})" for change in changes),
            *(
                getattr(trade, f"{side}_id") if member in (None, getattr(trade, party)) else None
                for side, party in parties.items()
            ),
        ]

    return header, map(row, trades.prefetch_related("corrections").iterator(2000))

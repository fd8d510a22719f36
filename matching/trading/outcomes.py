"""What became of a command, read from what its writer committed."""

from collections import defaultdict
from collections.abc import Sequence
from operator import attrgetter
from typing import Any, Literal

from django.conf import settings
from msgspec import Struct

from chxoffice.runtime import bulk
from matching.engine import commands
from matching.engine.market import DUPLICATE_ID
from matching.journal import runners
from matching.journal.intake import Receipt
from matching.securities.models import Security
from matching.trading.models import Event


class Outcome(Struct, kw_only=True, omit_defaults=True):
    """The answer to one command. `code` is the HTTP status that it would get on its own."""

    code: int
    status: Literal[
        "open", "queued", "filled", "routed", "cancelled", "rejected", "pending", "done"
    ]
    symbol: str | None  # an index has none
    id: str | None = None
    filled: int | None = None
    open: int | None = None
    reason: str | None = None
    rule: str | None = None
    rule_url: str | None = None
    detail: str | None = None
    events: list[dict[str, Any]]


def wait_for(receipts: Sequence[Receipt], patient: bool) -> list[Outcome]:
    """Return once they have all been run, or when a client should no longer be kept."""
    outcomes: list[Outcome] = []

    def all_run() -> bool:
        outcomes[:] = read(receipts)
        return all(outcome.status != "pending" for outcome in outcomes)

    records = sorted((receipt.record for receipt in receipts), key=attrgetter("id"))
    hint = {record.partition_id: record.pk for record in records}
    runners.wait_until(all_run, settings.ANSWER_WAIT_SECONDS if patient else 0, hint)
    return outcomes


def read(receipts: Sequence[Receipt]) -> list[Outcome]:
    """A new order stands as its own command left it; one sent again, as it is now."""
    # A command about an order has run exactly when it has events. Market data has none.
    silent = {r.record.pk for r in receipts if not isinstance(r.command, commands.OrderCommand)}
    ids = [receipt.record.pk for receipt in receipts]
    condition, wanted = bulk.among("id", silent)
    run = f"SELECT id FROM journal_record WHERE seq IS NOT NULL AND {condition}"
    caused: dict[int, list[Event]] = {
        pk: [] for (pk,) in (bulk.query(run, [wanted]) if silent else ())
    }
    caused |= _grouped("record_id", [pk for pk in ids if pk not in silent], "AND answers")
    lives = _grouped("order_id", [receipt.record.pk for receipt in receipts if receipt.repeated])
    return [
        of(receipt, (lives.get(pk) if receipt.repeated else None) or caused.get(pk))
        for receipt, pk in zip(receipts, ids, strict=True)
    ]


def pending(command: commands.Command) -> Outcome:
    names = commands.names_in(command)
    return Outcome(code=202, status="pending", symbol=names["symbol"], id=names["id"], events=[])


def _grouped(column: str, ids: list[int], more: str = "") -> dict[int, list[Event]]:
    groups = defaultdict(list)
    condition, wanted = bulk.among(column, ids)
    rows = bulk.select(Event, f"WHERE {condition} {more}", wanted) if ids else []
    for event in sorted(rows, key=attrgetter("id")):
        groups[getattr(event, column)].append(event)
    return groups


def conflict(command: Any, what: str) -> Outcome:
    symbol = getattr(command, "symbol", None)
    security = Security.objects.get(pk=symbol) if symbol else Security()
    return Outcome(
        code=409,
        status="rejected",
        symbol=symbol,
        id=getattr(command, "id", None),
        reason=DUPLICATE_ID.reason,
        rule=security.cite(DUPLICATE_ID.rule),
        detail=f"This {what} was used for something else.",
        events=[],
    )


def of(receipt: Receipt, rows: Sequence[Any] | None) -> Outcome:
    """From the events that answer it. None: it has yet to run."""
    command: Any = receipt.command
    outcome = Outcome(code=200, status="done", symbol=receipt.record.symbol or None, events=[])
    outcome.id, is_entry = getattr(command, "id", None), isinstance(command, commands.Entry)
    if receipt.conflicts:
        return conflict(command, "id" if is_entry else "Idempotency-Key")
    if rows is None:
        return pending(command)
    if rows:
        reader = getattr(command, "by", None) or getattr(command, "member", None)
        outcome.events = [row.seen_by(reader) for row in rows]
        first, last = outcome.events[0], outcome.events[-1]
        outcome.status, outcome.filled, outcome.open = (
            rows[-1].status,
            rows[-1].filled,
            rows[-1].open,
        )
        if first["event"] == "rejected":
            outcome.code, outcome.status, outcome.detail, last = (
                422,
                "rejected",
                first["detail"],
                first,
            )
        elif is_entry and not receipt.repeated:
            outcome.code = 201
        if outcome.status in ("cancelled", "rejected"):
            outcome.reason, outcome.rule, outcome.rule_url = (
                last["reason"],
                last["rule"],
                last["rule_url"],
            )
    return outcome

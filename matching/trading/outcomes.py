"""What became of a command, read from what its writer committed."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, Literal

from msgspec import Struct

from matching.engine import commands
from matching.engine.exchange import DUPLICATE_ID
from matching.journal.intake import Receipt
from matching.journal.models import Record
from matching.trading.models import Event


class Outcome(Struct, kw_only=True, omit_defaults=True):
    """The answer to one command. `code` is the HTTP status that it would get on its own."""

    code: int
    status: Literal["open", "filled", "cancelled", "rejected", "pending", "done"]
    symbol: str
    id: str | None = None
    filled: int | None = None
    open: int | None = None
    reason: str | None = None
    rule: str | None = None
    rule_url: str | None = None
    detail: str | None = None
    events: list[dict[str, Any]]


def read(receipts: Sequence[Receipt]) -> list[Outcome]:
    """A new order stands as its own command left it; one sent again, as it is now."""
    ids = [receipt.record.pk for receipt in receipts]
    waiting = set(Record.objects.filter(pk__in=ids, seq=None).values_list("pk", flat=True))
    caused = _grouped("record_id", record__in=ids, answers=True)
    lives = _grouped("order_id", order__in=[r.record.pk for r in receipts if r.repeated])

    outcomes = []
    for receipt in receipts:
        pk = receipt.record.pk
        events = (receipt.repeated and lives.get(pk)) or caused.get(pk, [])
        outcomes.append(_outcome(receipt, None if pk in waiting else events))
    return outcomes


def pending(command: commands.Command) -> Outcome:
    names = commands.names_in(command)
    return Outcome(code=202, status="pending", symbol=names["symbol"], id=names["id"], events=[])


def _grouped(key: str, **filters: object) -> dict[int, list[Event]]:
    groups = defaultdict(list)
    for event in sorted(Event.objects.filter(**filters), key=lambda event: event.pk):
        groups[getattr(event, key)].append(event)
    return groups


def _outcome(receipt: Receipt, rows: list[Event] | None) -> Outcome:
    names = commands.names_in(receipt.command)
    member = names.pop("member")
    is_entry = isinstance(receipt.command, commands.Entry)
    if receipt.conflicts:
        what = "id" if is_entry else "Idempotency-Key"
        refusal = DUPLICATE_ID._replace(detail=f"This {what} was used today for something else.")
        return Outcome(code=409, status="rejected", events=[], **names, **refusal._asdict())
    if rows is None:
        return pending(receipt.command)
    if not rows:
        return Outcome(code=200, status="done", events=[], **names)

    events = [row.seen_by(member) for row in rows]
    last: Any = rows[-1]
    state = {"filled": last.filled, "open": last.open, "events": events, **names}
    if events[0]["event"] == "rejected":
        why = {name: events[0][name] for name in ("reason", "rule", "rule_url", "detail")}
        return Outcome(code=422, status="rejected", **why, **state)
    if last.status == "cancelled":
        state |= {"reason": events[-1].get("reason"), "rule": events[-1]["rule"]}
    return Outcome(
        code=201 if is_entry and not receipt.repeated else 200, status=last.status, **state
    )

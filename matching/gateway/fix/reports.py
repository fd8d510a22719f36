"""Events as execution reports and cancel rejects."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import datetime
from typing import Any

from msgspec.structs import replace

from chxoffice.core import clock
from matching.engine import commands
from matching.engine.prices import Price
from matching.gateway.fix import codec
from matching.gateway.fix.codec import Message
from matching.gateway.fix.requests import CROSS, SHORT_CROSS, SIDES, Unfit
from matching.journal.models import Record, order_key
from matching.trading.models import Event, Execution, Order
from matching.trading.news import Told

REPORT, CANCEL_REJECT = "8", "9"
NEW, PARTLY_FILLED, FILLED, DONE, CANCELLED, REPLACED = "012345"
REJECTED, PENDING, RESTATED = "8AD"
CODES = {side: code for code, side in SIDES.items()} | {"cross": CROSS}
ENDS = {"filled": FILLED, "cancelled": CANCELLED, "rejected": REJECTED, "routed": DONE}
REASONS = {"unknown_symbol": 1, "closed": 2, "not_open": 2, "halted": 2, "duplicate_id": 6}
REASONS |= dict.fromkeys(["size_limit", "value_limit", "price_limit"], 3)
AMENDING = {"cancel": 1, "replace": 2}  # CxlRejResponseTo
NO_ORDER = "NONE"
REFUSAL = re.compile(rb"\x0135=9\x01|\x0120=0\x01150=8\x01")

Report = tuple[str, str]  # a message's type and body


def status_of(status: str, filled: int) -> str:
    """An order that has yet to run has none."""
    return ENDS.get(status) or (PARTLY_FILLED if filled else NEW if status else PENDING)


def of(rows: Sequence[Told], via: str, is_drop_copy: bool) -> Iterator[Report]:
    """What a session hears of its firm's events: of its own orders and requests, or of all."""
    short = _short_crosses({row.order_id for row in rows if row.order_id and row.side == "cross"})
    for row in rows:
        is_asked = row.answers and row.command_via == via
        if row.order_id and (is_drop_copy or is_asked or row.via == via):
            event = row.fields()
            if event["event"] != "rejected" or row.command not in AMENDING:
                side = SHORT_CROSS if row.order_id in short else CODES[row.side or ""]
                yield REPORT, _report(row, event, side, is_asked or is_drop_copy)
            elif is_asked:
                yield _refused(row, event)
            if is_drop_copy and row.trade_id and _is_sold_by_own_dealer(event):
                other = "added" if row.liquidity == "took" else "took"
                yield REPORT, _as_principal(replace(row, id=row.id + 1, liquidity=other), event)
        elif row.command == "correction":
            yield from _corrected(row, None if is_drop_copy else via)
        elif is_asked:
            yield _refused(row, row.fields())
        elif is_drop_copy and row.trade_id:
            yield REPORT, _as_principal(row, row.fields())


def _short_crosses(crosses: Collection[int]) -> set[int]:
    """Only its command says so."""
    records = Record.objects.filter(pk__in=crosses) if crosses else ()
    return {record.pk for record in records if getattr(record.command(), "short", False)}


def _report(row: Told, event: dict[str, Any], side: str, knows_request: bool) -> str:
    kind, status = event["event"], status_of(row.status, row.filled)
    ids: list[tuple[str, object]] = [("11", row.ref or row.client_id)]
    if (
        row.answers
        and row.command_ref
        and kind in ("cancelled", "replaced")
        and (knows_request or kind == "replaced")
    ):
        ids = list(zip(("11", "41"), row.command_ref.split("\t"), strict=True))
    quantity, execution, more = row.filled + row.open, RESTATED, list[tuple[str, object]]()
    match kind:
        case "accepted":
            execution, more = NEW, [("44", event["price"])]
        case "trade":
            execution, more = status, _fill(row, event, row.owner)
        case "replaced":
            execution, status = REPLACED, status if row.filled else REPLACED
            more = [("44", event["price"])]
        case "repriced":
            more = [("44", event["price"]), ("378", 3)]
        case "rejected":
            execution, quantity = REJECTED, row.quantity or 0
            more = [("103", REASONS.get(event["reason"], 0))]
        case "cancelled" | "routed" if status in (CANCELLED, DONE):
            execution, quantity = status, quantity + event["quantity"]
    head = [
        ("37", row.order_id),
        *ids,
        ("17", row.id),
        ("20", 0),
        ("150", execution),
        ("39", status),
    ]
    terms = [("55", event["symbol"]), ("54", side), ("38", quantity), *more]
    state = _state(row.open, row.filled, row.average, row.at)
    return codec.join([*head, *terms, *state, ("58", _text(row, event))])


def _fill(row: Told, event: dict[str, Any], member: str | None) -> list[tuple[str, object]]:
    contra = event["seller" if event["buyer"] == member else "buyer"]
    terms = [("32", event["quantity"]), ("31", event["price"]), ("198", row.trade_id)]
    return [*terms, ("382", 1), ("375", contra)]


def _state(leaves: int, filled: int, average: int | None, at: datetime) -> list[tuple[str, object]]:
    return [
        ("151", leaves),
        ("14", filled),
        ("6", Price(average) if average else 0),
        ("60", codec.stamp(at)),
    ]


def _text(row: Told, event: dict[str, Any]) -> str:
    word = event.get("reason") or row.liquidity or event["event"]
    detail = f" {event['detail']}" if "detail" in event else ""
    return f"{word}, Rule {event['rule']}.{detail}"


def _is_sold_by_own_dealer(trade: dict[str, Any]) -> bool:
    """The dealer's row then comes next, and is in no feed: it names no member and no order."""
    return trade["sell_id"] is None and trade["buyer"] == trade["seller"]


def _as_principal(row: Told, event: dict[str, Any]) -> str:
    """A dealer's side of a trade, which has no order."""
    side = "buy" if event["buy_id"] is None and event["buyer"] == row.member_id else "sell"
    shares = event["quantity"]
    head = [("37", NO_ORDER), ("17", row.id), ("20", 0), ("150", FILLED), ("39", FILLED)]
    terms = [("55", event["symbol"]), ("54", CODES[side]), ("38", shares)]
    fill = _fill(row, event, row.member_id)
    state = _state(0, shares, Price.parse(event["price"]), row.at)
    return codec.join([*head, *terms, *fill, *state, ("58", _text(row, event))])


def _refused(row: Told, event: dict[str, Any]) -> Report:
    """A request whose event has no order of its own, or that left its order as it was."""
    text = _text(row, event)
    if row.command not in AMENDING:  # the engine failed on it
        sent = commands.decode(Record.objects.get(pk=row.record_id).body)
        terms = [
            ("11", event["id"]),
            ("55", event["symbol"]),
            ("54", CODES[getattr(sent, "side", "cross")]),
        ]
        return REPORT, _rejection(terms, row.id, row.at, text, 0)
    order = Order(pk=row.order_id, status=row.status, filled=row.filled)
    if not row.order_id:
        key = order_key(event["member"], clock.date_of(row.at), event["id"])
        order = Order.objects.filter(record__key=key).first() or Order(status="rejected")
    reason = 2 if event["reason"] != "unknown_order" else 0 if order.pk else 1
    id, named = row.command_ref.split("\t")
    return CANCEL_REJECT, _cancel_reject(order, id, named, AMENDING[row.command], reason, text)


def _cancel_reject(order: Order, id: str, named: str, request: int, reason: int, text: str) -> str:
    head = [("37", order.pk or NO_ORDER), ("11", id), ("41", named)]
    return codec.join(
        [
            *head,
            ("39", status_of(order.status, order.filled)),
            ("434", request),
            ("102", reason),
            ("58", text),
        ]
    )


def _rejection(
    terms: Sequence[tuple[str, object]],
    id: object,
    at: datetime,
    text: str,
    reason: int,
    kind: int = 0,
) -> str:
    head = [("37", NO_ORDER), ("17", id), ("20", kind), ("150", REJECTED), ("39", REJECTED)]
    return codec.join([*head, *terms, ("103", reason), *_state(0, 0, None, at), ("58", text)])


def unfit(message: Message, why: Unfit, order: Order | None, id: str, at: datetime) -> Report:
    """The answer to a request that never reached the journal. `id` is for its ExecID."""
    get = message.fields.__getitem__
    if message.type in "FG":
        order, reason = order or Order(status="rejected"), why.reason if why.reason == 1 else 2
        request = AMENDING["cancel" if message.type == "F" else "replace"]
        return CANCEL_REJECT, _cancel_reject(order, get("11"), get("41"), request, reason, str(why))
    terms = [(tag, message.get(tag)) for tag in ("11", "55", "54", "38")]
    if order:  # a duplicate, which leaves the first as it is
        return REPORT, standing(
            order, get("11"), at, id, REJECTED, [("103", why.reason), ("58", why)]
        )
    is_status = message.type == "H"
    return REPORT, _rejection(
        terms, 0 if is_status else id, at, str(why), why.reason, 3 * is_status
    )


def refused_in(sent: Iterable[bytes]) -> set[str]:
    """The ClOrdIDs of the orders, cancels and replaces that these messages refuse."""
    refusals = filter(None, map(codec.parse, filter(REFUSAL.search, sent)))
    return {message.get("11", "") for message in refusals}


def routed(order: Order) -> int:
    """Shares that went to another market while the rest stayed. OrderQty no longer counts them."""
    if not order.account_type:
        return 0
    events = (row.fields() for row in Event.objects.filter(order=order.pk, open__gt=0))
    return sum(event["quantity"] for event in events if event["event"] == "routed")


def standing(
    order: Order,
    named: str,
    at: datetime,
    id: object = 0,
    execution: str = "",
    more: Sequence[tuple[str, object]] = (),
    kind: int | None = None,
) -> str:
    """An order as it is now. With no `id`, this answers a status request."""
    status = status_of(order.status, order.filled)
    is_short = order.side == "cross" and _short_crosses([order.pk])
    head = [
        ("37", order.pk or NO_ORDER),
        ("11", named),
        ("17", id),
        ("20", (0 if id else 3) if kind is None else kind),
    ]
    terms = [
        ("55", order.security_id),
        ("54", SHORT_CROSS if is_short else CODES[order.side]),
        ("38", order.quantity - routed(order)),
        ("44", order.price),
    ]
    state = _state(order.open, order.filled, order.average, at)
    return codec.join([*head, ("150", execution or status), ("39", status), *terms, *state, *more])


def _corrected(row: Told, via: str | None) -> Iterator[Report]:
    """One for each of the firm's sides. It refers to the fill, or to its last correction."""
    event, trade = row.fields(), row.trade_id
    earlier = Event.objects.filter(order=None, trade=trade, member=row.member_id, pk__lt=row.id)
    last = (
        earlier.filter(record__type="correction").values_list("pk", flat=True).order_by("pk").last()
    )
    own = Execution.objects.filter(trade=trade, member=row.member_id).select_related("order")
    for execution in {each.order_id: each for each in own}.values():
        order = execution.order
        if via and not (order and order.via == via):
            continue
        fill = Event.objects.filter(order=order, trade=trade).order_by("pk")[0].pk
        shares, price = event["quantity"], Price.parse(event["price"])
        order = order or Order(
            side=execution.side,
            status="filled",
            quantity=shares,
            filled=shares,
            open=0,
            value=str(shares * price),
        )
        order.security_id = event["symbol"]
        more = [
            ("19", f"{last}-{fill}" if last else fill),
            ("32", shares),
            ("31", price),
            ("198", trade),
        ]
        more.append(("58", f"{event['status']}, Rule {event['rule']}."))
        kind = 1 if event["status"] == "void" else 2
        done = FILLED if order.status == "filled" else PARTLY_FILLED
        yield (
            REPORT,
            standing(
                order, order.ref or order.client_id, row.at, f"{row.id}-{fill}", done, more, kind
            ),
        )

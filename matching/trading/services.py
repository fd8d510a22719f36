"""Sending commands to the engine. The journal is their audit trail."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Any

from django.core.exceptions import PermissionDenied, ValidationError
from django.http import Http404

from chxoffice.core import clock
from chxoffice.core.errors import KeyTaken, Refused, TooLarge
from chxoffice.core.roles import Role, require
from chxoffice.members.models import Member, User
from matching.engine import commands, wire
from matching.engine.market import UNKNOWN_ORDER
from matching.engine.prices import Price
from matching.journal import intake
from matching.journal.backlog import backlog
from matching.journal.models import Record, order_key
from matching.securities.lookup import stored
from matching.securities.models import Security
from matching.trading import outcomes, spelling
from matching.trading.models import Order
from matching.trading.outcomes import Outcome

MAX_BATCH = 1000
ORDER_TYPES = ("order", "cross", "cancel", "replace", "specialist")
RESERVED = frozenset(["at", "route", "post_price", "by", "source", "ref", "since"])
MARKET_DATA_TYPES: tuple[str, ...] = ("quote", "print", "open", "halt", "resume", "close")
MARKET_DATA_TYPES += ("reference", "bands", "restriction", "index")


class BadBatch(Exception):
    """Malformed commands, by their place in the batch. None of the batch was stored."""

    def __init__(self, errors: dict[int, ValidationError]) -> None:
        super().__init__(errors)
        self.errors = errors


def send(actor: User, fields: object, retry_key: str | None = None) -> Outcome:
    """One command, as parsed JSON, from a member or the feed."""
    try:
        return send_batch(actor, [fields], retry_key)[0]
    except BadBatch as bad:
        raise bad.errors[0] from None


def send_batch(actor: User, batch: Sequence[object], retry_key: str | None = None) -> list[Outcome]:
    """Store all of the commands or none, and wait for what becomes of each."""
    accepted = read_batch(actor, batch)
    try:
        return _run(actor, accepted, retry_key)
    except intake.UnknownSymbol as error:
        raise BadBatch({error.index: error}) from None
    except KeyTaken:
        return [outcomes.conflict(command, "Idempotency-Key") for command in accepted]


def read_batch(actor: User, batch: Sequence[object]) -> list[commands.Command]:
    """The commands, if this actor may send them all."""
    require(actor, Role.TRADER, Role.FEED)
    if len(batch) > MAX_BATCH:
        raise TooLarge(f"A batch holds at most {MAX_BATCH:,} commands; this has {len(batch):,}.")
    accepted, errors = [], {}
    for index, fields in enumerate(batch):
        try:
            accepted.append(_read_own(actor, fields))
        except ValidationError as error:
            errors[index] = error
    if errors:
        raise BadBatch(errors)
    return accepted


def amend(
    actor: User, id: str, day: date, changes: dict[str, Any], retry_key: str | None = None
) -> Outcome:
    """Cancel or replace the actor's firm's order of that day. `changes` holds the `type`."""
    require(actor, Role.TRADER)
    symbol = commands.names_in(find_entry(actor.member_id, id, day).command())["symbol"]
    if day != clock.today():  # the engine would take the id for one of today's
        raise _no_open_order(Security.objects.get(pk=symbol))
    for name, value in (("id", id), ("symbol", symbol)):
        given = changes.get(name, value)
        if (stored(given) if name == "symbol" and isinstance(given, str) else given) != value:
            raise ValidationError({name: "It cannot be changed."})
    return send(actor, changes | {"id": id, "symbol": symbol}, retry_key)


def find_entry(member: str | None, id: str, day: date) -> Record:
    """The command that used this id, whether or not it has been run."""
    record = Record.objects.filter(key=order_key(member or "", day, id)).first()
    if record is None:
        raise Http404(f"You sent no order with this id on {day}.")
    return record


def enter_by_telephone(actor: User, *, member: Member, symbol: str, **terms: Any) -> Outcome:
    """Rule 4(a)(2): for a NASD participant, in a security in which it is registered."""
    require(actor, Role.OPERATOR)
    command = _read({"type": "order", "member": member.pk, "symbol": symbol, **terms})
    assert isinstance(command, commands.Order)
    command.route = "telephone"
    if not Security.objects.filter(pk=symbol, nasd_participants=member).exists():
        detail = f"{member} is not registered with the NASD in {symbol}."
        raise Refused("not_registered", "XXA 4(a)(2)", detail)
    return _run(actor, [command])[0]


def enter_commitment(actor: User, *, member: Member, **terms: Any) -> Outcome:
    """Rule 4(a)(2): a commitment that another market has sent through ITS."""
    require(actor, Role.OPERATOR)
    if member.kind != Member.Kind.ITS:
        raise ValidationError({"member": f"{member} is not an ITS market."})
    return _run(actor, [_read({"type": "its", "member": member.pk, **terms})])[0]


def handle_order(actor: User, retry_key: str | None = None, **fields: Any) -> Outcome:
    """A specialist's action on an order in its hands."""
    require(actor, Role.TRADER)
    return _run(actor, [_read_own(actor, {"type": "specialist", **fields})], retry_key)[0]


def record_at_post(
    actor: User, *, member: Member, symbol: Security, retry_key: str | None = None, **terms: Any
) -> Outcome:
    """Article XX, Rule 7: the specialist records a floor member's ticket, or a trade with it."""
    require(actor, Role.TRADER)
    if symbol.specialist_id != actor.member_id:
        raise PermissionDenied(f"Your firm is not the specialist in {symbol}.")
    if member.kind != Member.Kind.FLOOR:
        raise ValidationError({"member": "Only a floor member can be at the post."})
    command = _read({"type": "order", "member": member.pk, "symbol": symbol.pk, **terms})
    return _run(actor, [command], retry_key)[0]


def cancel_for(actor: User, order: Order) -> Outcome:
    """Cancel an order at its sender's word: one telephoned in has no other way."""
    require(actor, Role.OPERATOR)
    if order.day != clock.today():
        raise _no_open_order(order.security)
    cancel = commands.Cancel(symbol=order.security_id, member=order.member_id, id=order.client_id)
    return _run(actor, [cancel])[0]


def only_gets_out(member: str | None, batch: Sequence[object]) -> bool:
    """Whether these commands, as parsed JSON, only cancel the firm's orders or cut their size."""
    cuts: dict[str, list[tuple[int, object]]] = defaultdict(list)
    for fields in batch:
        match spelling.respelt(fields) if isinstance(fields, dict) else None:
            case {"type": "cancel"}:
                pass
            case {"type": "replace", "id": str(id), "quantity": int(size), **rest} if (
                id.isprintable()
            ):
                cuts[order_key(member or "", clock.today(), id)].append((size, rest.get("price")))
            case _:
                return False
    orders = Order.objects.filter(record__key__in=cuts)
    found = list(orders.values_list("record__key", "quantity", "price"))
    return len(found) == len(cuts) and all(
        size <= quantity and _is_unchanged(given, price)
        for key, quantity, price in found
        for size, given in cuts[str(key)]
    )


def _is_unchanged(given: object, price: int | None) -> bool:
    try:
        return given is None or Price.parse(given) == price
    except ValueError:
        return False


def _no_open_order(security: Security) -> Refused:
    return Refused(*UNKNOWN_ORDER._replace(rule=security.cite(UNKNOWN_ORDER.rule)))


def _run(
    actor: User, batch: Sequence[commands.Command], retry_key: str | None = None
) -> list[Outcome]:
    patient = backlog.admit(lambda: only_gets_out(actor.member_id, wire.to_builtins(batch)))
    return outcomes.wait_for(intake.submit(actor, batch, retry_key), patient)


def _read_own(actor: User, fields: object) -> commands.Command:
    """A command that this actor may send, in its own name."""
    if not isinstance(fields, dict):
        raise ValidationError({"body": "Expected a JSON object."})
    fields = spelling.respelt(fields)
    allowed = ORDER_TYPES if actor.member_id else MARKET_DATA_TYPES
    kind = fields.get("type")
    if kind not in allowed:
        if isinstance(kind, str) and kind in commands.TYPES:
            raise PermissionDenied(f"You may send {', '.join(allowed)}; not {kind}.")
        raise ValidationError({"type": f"Expected one of {', '.join(allowed)}."})
    if not RESERVED.isdisjoint(fields):
        raise ValidationError(dict.fromkeys(RESERVED & fields.keys(), "The exchange sets this."))
    if (
        kind == "specialist"
    ):  # its `member` is the order's. The engine checks whose queue that is in
        fields = fields | {"by": actor.member_id}
    elif actor.member_id:
        if fields.get("member", actor.member_id) != actor.member_id:
            raise PermissionDenied(f"member: you act for {actor.member_id} only.")
        fields = fields | {"member": actor.member_id}
    command = _read(fields)
    if isinstance(command, commands.SecurityCommand):
        command.symbol = stored(command.symbol)
    if isinstance(command, commands.Replace) and command.quantity is command.price is None:
        raise ValidationError({"quantity": "Give a new quantity, a new price or both."})
    if isinstance(command, commands.SpecialistAction):
        require_dealer(actor, command.symbol)
    return command


def require_dealer(actor: User, symbol: str) -> None:
    require(actor, Role.TRADER)
    if not Security.dealt_by(actor.member_id).filter(pk=symbol).exists():
        raise PermissionDenied(f"Your firm is not the specialist or odd-lot dealer in {symbol}.")


def _read(fields: dict[str, Any]) -> commands.Command:
    try:
        command = commands.read(fields)
    except wire.Malformed as error:
        raise ValidationError({error.field or "body": f"{error.problem}."}) from None
    if isinstance(command, commands.Entry):
        spelling.require_reachable(command.id)
    return command

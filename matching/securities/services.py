"""Changes to securities and to the trading day. Each reaches the engine through the journal."""

import zlib
from collections.abc import Iterable, Sequence
from datetime import date, time
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction

from chxoffice.core import audit, calendar, clock, closures
from chxoffice.core.errors import Refused
from chxoffice.core.models import Closure, Reopening
from chxoffice.core.roles import Role, require
from chxoffice.members.models import Member, User
from matching.engine import commands, wire
from matching.engine.rules import breakers
from matching.engine.rules.halts import Hold
from matching.engine.rules.hours import CLOSED
from matching.engine.rules.systems_halt import SYSTEMS_HALTED
from matching.journal import daily_parameters, engine_inputs, intake
from matching.journal.models import Partition
from matching.securities import announcements, halts
from matching.securities.lookup import stored
from matching.securities.models import Security
from matching.securities.symbols import canonical

SYSTEMS_HALT = "Market halted for a systems failure"  # in the audit log


@transaction.atomic
def add_security(
    actor: User, *, symbol: str, nasd_participants: Iterable[Member] = (), **fields: Any
) -> Security:
    require(actor, Role.OPERATOR)
    # A second spelling of a stored security is refused as that security.
    own = stored(symbol)
    own = own if Security.objects.filter(pk=own).exists() else canonical(symbol)
    security = new_security(own, Partition.ids(), **fields)
    save(actor, security)
    security.nasd_participants.set(nasd_participants)
    audit.record(actor, "Security added", security, nasd_participants=nasd_participants, **fields)
    return security


def new_security(symbol: str, partitions: Sequence[int], **fields: Any) -> Security:
    partition = partitions[zlib.crc32(symbol.encode()) % len(partitions)]
    return Security(symbol=symbol, partition_id=partition, **fields)


@transaction.atomic
def change_security(actor: User, security: Security, **fields: Any) -> None:
    require(actor, Role.OPERATOR)
    security = Security.objects.select_for_update().get(pk=security.pk)
    if fields.get("model", security.model) != security.model and not (
        security.has_open_book and Security(model=fields["model"]).has_open_book
    ):
        raise ValidationError({"model": "A specialist's or options security cannot move this way."})
    changes = audit.assign(security, fields)
    save(actor, security)
    audit.record(actor, "Security changed", security, **changes)


def save(actor: User | None, security: Security) -> None:
    """For services: store the row and tell the engine, in the caller's transaction."""
    security.full_clean()
    security.save()
    intake.submit(actor, [security.command()])


def set_specialist(security: Security, specialist: Member | None) -> None:
    """Rule XXA 1: a security is in the Electronic Book exactly when it has no specialist."""
    security.specialist = security.odd_lot_dealer = specialist
    security.model = Security.Model.SPECIALIST if specialist else Security.Model.EBOOK
    security.supermax, security.improvement = False, []  # these were the last specialist's


@transaction.atomic
def open_security(actor: User, security: Security) -> None:
    """For when the primary market has opened but the feed has not said so."""
    require(actor, Role.OPERATOR)
    intake.submit(actor, [commands.Open(symbol=security.symbol)])
    audit.record(actor, "Security opened", security)


@transaction.atomic
def halt(actor: User, security: Security, *, reason: str) -> None:
    """Each reason is a halt of its own, so one operator's is not ended with another's."""
    require(actor, Role.OPERATOR)
    fields = {"symbol": security.symbol, "reason": reason, "source": "staff", "ref": reason}
    intake.submit(actor, [_with_reason("halt", **fields)])
    audit.record(actor, "Security halted", security, reason=reason)


def _with_reason(type: str, **fields: str) -> Any:
    """A command in which only the reason was typed."""
    try:
        return commands.read({"type": type, **fields})
    except wire.Malformed as error:
        raise ValidationError({"reason": error.problem}) from None


@transaction.atomic
def resume(actor: User, security: Security, *, hold: Hold | None = None) -> None:
    """End one halt, whoever called it. With none named: staff's own, or else the only one."""
    require(actor, Role.OPERATOR)
    holds = halts.own(Security.objects.get(pk=security.pk))
    if hold is None and holds:
        hold, *others = [each for each in holds if each.source == "staff"] or holds
        if others:
            raise ValidationError({"hold": f"{security} has {len(holds)} halts: say which ends."})
    hold = hold or Hold(source="staff")
    intake.submit(actor, [commands.Resume(symbol=security.pk, source=hold.source, ref=hold.ref)])
    action = halts.ending(security, hold.source, hold.ref)
    audit.record(actor, action, security, source=hold.source, reason=hold.reason)


@transaction.atomic
def halt_market(actor: User, *, fall: int) -> None:
    """Apply the circuit-breaker table to a fall of the index, in whole percent."""
    require(actor, Role.OPERATOR)
    now = clock.now().astimezone(calendar.CHICAGO)
    rules = daily_parameters.engine_parameters(now.date())
    if not 0 < fall <= 100 or breakers.row_for(rules, fall, now.time()) is None:
        raise Refused("no_halt", "IX 10A", f"A fall of {fall}% at {now:%H:%M} halts nothing.")
    records = intake.broadcast(actor, commands.MarketHalt(fall=fall))
    audit.record(actor, "Market halted", records[0], fall=f"{fall}%")


@transaction.atomic
def resume_market(actor: User, *, reason: str) -> None:
    require(actor, Role.OPERATOR)
    records = intake.broadcast(actor, commands.MarketResume())
    audit.record(actor, "Market resumed", records[0], reason=reason)


@transaction.atomic
def halt_systems(actor: User, *, reason: str) -> None:
    """Halt every security, and any that is listed meanwhile, until `end_systems_halt`."""
    require(actor, Role.OPERATOR)
    command, rule = _with_reason("systems_halt", reason=_stated(reason)), SYSTEMS_HALTED.rule
    if held := halts.for_systems():
        detail = f"The market is already halted for a systems failure: {held.reason}"
        raise Refused("already_halted", rule, detail)
    records = intake.broadcast(actor, command)
    audit.record(actor, SYSTEMS_HALT, records[0], reason=reason)
    announcements.to_members(
        "Trading is halted for a systems failure",
        f"{reason}\n\nEvery security is halted from {_now()} until further notice (Rule {rule})."
        " Orders and replaces are refused. Cancels work, and resting orders keep their places"
        " until the close.",
    )


@transaction.atomic
def end_systems_halt(actor: User, *, reason: str) -> None:
    """The circuit breaker's halt, and a security's own, still hold."""
    require(actor, Role.OPERATOR)
    reason = _stated(reason)
    if not halts.for_systems():
        detail = "The market is not halted for a systems failure."
        raise Refused("not_halted", SYSTEMS_HALTED.rule, detail)
    records = intake.broadcast(actor, commands.SystemsResume())
    audit.record(actor, "Halt for a systems failure ended", records[0], reason=reason)
    announcements.to_members(
        "The halt for a systems failure has ended",
        f"{reason}\n\nIt ended at {_now()}. Each security trades again while it is open, unless"
        " the circuit breaker or a halt of its own holds it.",
    )


def _stated(reason: str) -> str:
    if not reason.strip():
        raise ValidationError({"reason": "Give a reason."})
    return reason


def _now() -> str:
    return calendar.spoken(clock.now())


@transaction.atomic
def add_closure(
    actor: User, *, date: date, reason: str, early_close: time | None = None
) -> Closure:
    """Close for a day, or close early. A closure of today takes effect at once."""
    require(actor, Role.OPERATOR)
    today = clock.today()
    if not today <= date or date.year >= calendar.LAST_YEAR:
        raise ValidationError({"date": f"Give a date from today to {calendar.LAST_YEAR - 1}."})
    if not closures.calendar().is_trading_day(date):
        raise ValidationError({"date": f"The exchange is already closed on {date}."})
    closure = Closure(date=date, reason=reason, early_close=early_close)
    closure.full_clean()
    closure.save()
    audit.record(actor, "Closure added", closure, reason=reason, early_close=early_close)
    _amend_calendar(actor, date)
    announcements.to_members(str(closure), f"{reason}\n\n{hours_on(date)}")
    return closure


@transaction.atomic
def undo_closure(actor: User, closure: Closure, *, reason: str) -> None:
    """The dates that were announced while it stood are kept, and a member's deadlines too."""
    require(actor, Role.OPERATOR)
    closure = Closure.objects.select_for_update().get(pk=closure.pk)
    if (status := closures.status(closure)) != "ahead":
        what = "has been undone already" if status == "undone" else "has begun, so it stands"
        raise Refused("wrong_stage", CLOSED.rule, f"The {str(closure).lower()} {what}.")
    reopening = Reopening(closure=closure, at=clock.now(), reason=_stated(reason))
    reopening.full_clean()
    reopening.save()
    audit.record(actor, "Closure undone", closure, reason=reason)
    reopens = not closure.early_close and closures.calendar().is_trading_day(closure.date)
    _amend_calendar(actor, closure.date, reopened=closure.date if reopens else None)
    duty = " Every market maker must quote that day, even one that was given a later first day."
    body = f"{reason}\n\n{hours_on(closure.date)}{duty if reopens else ''}"
    announcements.to_members(f"{closure} is called off", body)


def _amend_calendar(actor: User, day: date, reopened: date | None = None) -> None:
    closures.changed.send(Closure, reopened=reopened)
    if day == clock.today():
        intake.broadcast(actor, engine_inputs.day_command(closures.calendar(), day))


def hours_on(day: date) -> str:
    """How a day stands after every closure and holiday, as a sentence."""
    days = closures.calendar()
    if not days.is_trading_day(day):
        return f"The Exchange is closed on {day}."
    if early := days.early_close(day):
        return f"On {day} the primary market closes early, at {early:%H:%M} Chicago time."
    return f"{day} is a trading day, with the usual hours."

"""Whatever holds a security from trading, as pages and the API tell it."""

from datetime import datetime
from typing import NamedTuple

from matching.engine import commands
from matching.engine.rules.bands import PAUSED
from matching.engine.rules.breakers import MARKET_HALTED
from matching.engine.rules.halts import HALTED, Hold
from matching.engine.rules.systems_halt import SYSTEMS_HALTED
from matching.journal.models import Partition, Record
from matching.securities.models import Security

CALLERS = {
    "feed": "The market data feed",
    "staff": "Exchange staff",
    "import": "An imported list",
    "pause": "The price bands",
    "market": "The circuit breaker",
    "systems": "Exchange staff, for a systems failure",
}
PAUSE = "Paused at a price band"


class Halt(NamedTuple):
    source: str
    reason: str
    rule: str
    since: datetime | None = None
    until: datetime | None = None

    @property
    def caller(self) -> str:
        return CALLERS[self.source]


def of(security: Security) -> list[Halt]:
    rule = security.cite(HALTED.rule)
    halts = [Halt(hold.source, hold.reason, rule, hold.since) for hold in security.holds]
    if until := _paused_until(security):
        halts.append(Halt("pause", PAUSE, PAUSED.rule, until=until))
    wide = _across(security.partition)
    return halts + [halt._replace(rule=security.cite(halt.rule)) for halt in wide]


def own(security: Security) -> list[Hold]:
    """Those that staff can end for it alone. A pause is told from a later one by its end."""
    until = _paused_until(security)
    return [*security.holds, *([Hold(PAUSE, "pause", until.isoformat())] if until else [])]


def _paused_until(security: Security) -> datetime | None:
    return security.state.paused_until if hasattr(security, "state") else None


def market_wide() -> list[Halt]:
    """The circuit breaker's halt and the one for a systems failure, if they hold now."""
    found = {halt.source: halt for each in _partitions() for halt in _across(each)}
    return [found[source] for source in CALLERS if source in found]


def _across(partition: Partition) -> list[Halt]:
    halts = []
    if until := partition.halted_until:
        halts.append(Halt("market", "Every security is halted", MARKET_HALTED.rule, until=until))
    if since := partition.systems_halt_since:
        halts.append(Halt("systems", partition.systems_halt_reason, SYSTEMS_HALTED.rule, since))
    return halts


def _partitions() -> list[Partition]:
    """As each will stand for the next order. The failure may be that no writer is running."""
    # What waits is read first: a command that is run between the two reads is then seen twice.
    waiting = list(
        Record.objects.filter(seq=None, type__in=["systems_halt", "systems_resume"]).order_by("pk")
    )
    partitions = Partition.objects.in_bulk()
    for record in waiting:
        partition, command = partitions[record.partition_id], record.command()
        if isinstance(command, commands.SystemsHalt):
            partition.systems_halt_since = partition.systems_halt_since or record.received_at
            partition.systems_halt_reason = command.reason
        else:
            partition.systems_halt_since = None
    return list(partitions.values())


def for_systems() -> Halt | None:
    return next((halt for halt in market_wide() if halt.source == "systems"), None)


def describe(hold: Hold) -> str:
    return f"{CALLERS[hold.source]}: {hold.reason or 'no reason given'}"


def ending(security: Security, source: str, ref: str) -> str:
    """What the audit log calls the end of this halt."""
    holds = own(Security.objects.get(pk=security.pk))
    last = all(hold.source == source and ref in ("", hold.ref) for hold in holds)
    return "Security resumed" if last else "Halt ended, and another holds"

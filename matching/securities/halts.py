"""Whatever holds a security from trading, as pages and the API tell it."""

from datetime import datetime
from typing import NamedTuple

from matching.engine.rules.breakers import MARKET_HALTED
from matching.engine.rules.halts import HALTED, Hold
from matching.securities.models import Security

CALLERS = {
    "feed": "The market data feed",
    "staff": "Exchange staff",
    "import": "An imported list",
    "market": "The circuit breaker",
}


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
    if until := security.partition.halted_until:
        halts.append(Halt("market", "Every security is halted", MARKET_HALTED.rule, until=until))
    return halts


def describe(hold: Hold) -> str:
    return f"{CALLERS[hold.source]}: {hold.reason or 'no reason given'}"


def ending(security: Security, source: str, ref: str) -> str:
    """What the audit log calls the end of this halt."""
    holds = Security.objects.get(pk=security.pk).holds
    last = all(hold.source == source and ref in ("", hold.ref) for hold in holds)
    return "Security resumed" if last else "Halt ended, and another holds"

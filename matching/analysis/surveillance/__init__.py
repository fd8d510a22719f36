"""Patterns of abuse, read from commands and their events. No database is involved.

`watch` keeps each member's open orders, and tells one `Reader` for each pattern what happens.
"""

from collections.abc import Iterable, Iterator

from matching.analysis.surveillance.ahead import TradingAhead
from matching.analysis.surveillance.closing import MarkingTheClose
from matching.analysis.surveillance.layering import Layering
from matching.analysis.surveillance.reader import Finding, Reader
from matching.analysis.surveillance.stuffing import QuoteStuffing
from matching.analysis.surveillance.thresholds import Thresholds
from matching.analysis.surveillance.tip_offs import TipOffs
from matching.analysis.surveillance.wash import WashTrades
from matching.analysis.surveillance.watch import Watch
from matching.engine.commands import Command
from matching.engine.exchange import Exchange

READERS: dict[str, type[Reader]] = {
    reader.kind: reader
    for reader in (Layering, WashTrades, MarkingTheClose, QuoteStuffing, TradingAhead, TipOffs)
}


def scan(steps: Iterable[tuple[Command, Exchange]], limits: Thresholds) -> Iterator[Finding]:
    """Each day's findings, as the day ends."""
    watch = None
    for command, exchange in steps:
        session = exchange.session
        if watch is None or session.day.date != watch.date:
            yield from watch.findings(final=True) if watch else ()
            watch = Watch(session, [reader(session, limits) for reader in READERS.values()])
        watch.read(command)
    yield from watch.findings(final=True) if watch else ()

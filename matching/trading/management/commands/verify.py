from itertools import islice
from typing import Any

from django.core.management.base import CommandError

from chxoffice.core.models import AuditHead
from chxoffice.runtime.commands import DatabaseCommand
from matching.journal.models import Partition, Record
from matching.securities.models import MarketState
from matching.trading.models import Event, Order, Trade
from matching.trading.verification import Verification

MOST_SHOWN = 50


class Command(DatabaseCommand):
    help = "Replay the journal, and fail unless it reproduces every stored order, trade and book."

    def handle(self, *args: Any, **options: Any) -> None:
        verification = Verification()
        if faults := list(islice(verification.faults(), MOST_SHOWN)):
            more = ["There may be more."] if len(faults) == MOST_SHOWN else []
            heading = "The journal does not reproduce what is stored."
            raise CommandError("\n".join([heading, *faults, *more]))
        counts = verification.counts
        self.stdout.write(
            f"Verified: {counts[Record]:,} commands reproduce {counts[Order]:,} orders,"
            f" {counts[Trade]:,} trades, {counts[Event]:,} events"
            f" and {counts[MarketState]:,} books."
        )
        # Kept somewhere else, these show later that nobody has rewritten a chain whole.
        for partition in Partition.objects.order_by("pk"):
            self.stdout.write(f"{partition} ends at {partition.position:,}: {partition.head}")
        for head in AuditHead.objects.all():
            self.stdout.write(f"The audit log ends at {head.seq:,}: {head.digest}")

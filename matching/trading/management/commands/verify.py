from argparse import ArgumentParser
from datetime import date
from itertools import islice
from typing import Any

from django.core.management.base import CommandError

from chxoffice.runtime.commands import DatabaseCommand
from matching.journal.models import Record
from matching.securities.models import MarketState
from matching.trading.models import Event, Order, Trade
from matching.trading.verification import Verification

MOST_SHOWN = 50


class Command(DatabaseCommand):
    help = "Replay the journal, and fail unless it reproduces every stored order, trade and book."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--date", type=date.fromisoformat, help="only this day, as YYYY-MM-DD")

    def handle(self, *args: Any, **options: Any) -> None:
        verification = Verification(day := options.get("date"))
        if faults := list(islice(verification.faults(), MOST_SHOWN)):
            more = ["There may be more."] if len(faults) == MOST_SHOWN else []
            heading = "The journal does not reproduce what is stored."
            raise CommandError("\n".join([heading, *faults, *more]))
        counts = verification.counts
        if day and not counts[Record]:
            raise CommandError(f"The journal has no command of {day}.")
        self.stdout.write(
            f"Verified: {counts[Record]:,} commands reproduce {counts[Order]:,} orders,"
            f" {counts[Trade]:,} trades, {counts[Event]:,} events"
            f" and {counts[MarketState]:,} books."
        )
        for end in verification.ends:
            self.stdout.write(end)

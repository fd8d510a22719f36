from argparse import ArgumentParser
from datetime import date
from typing import Any

from django.core.management.base import CommandError

from chxoffice.core import calendar, clock
from chxoffice.runtime.commands import DatabaseCommand
from matching.engine import wire
from matching.journal import history
from matching.journal.models import Partition


class Command(DatabaseCommand):
    help = "Print one day's journal as JSON Lines that `replay` runs to the same events."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("date", nargs="?", help="YYYY-MM-DD; today if absent")
        parser.add_argument("--partition", type=int, help="needed when there are several")

    def handle(self, *args: Any, partition: int | None, **options: Any) -> None:
        day = read_date(options["date"]) if options["date"] else clock.today()
        ids = Partition.ids()
        if partition is None and len(ids) == 1:
            partition = ids[0]
        if partition is None or partition not in ids:
            raise CommandError(f"Give --partition, from 0 to {ids[-1]}: each is a journal.")
        if not history.span(partition, day):
            raise CommandError(f"The journal has nothing on {day}.")
        try:
            for command in history.export(partition, day):
                self.stdout.write(wire.encode(command).decode())
        except history.BrokenJournal as error:
            raise CommandError(error) from None


def read_date(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise CommandError(f"{text} is not a date: write YYYY-MM-DD.") from None
    if not calendar.FIRST_YEAR <= day.year <= calendar.LAST_YEAR:
        raise CommandError(f"The journal has nothing on {day}.")
    return day

from argparse import ArgumentParser
from datetime import date
from pathlib import Path
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import CommandError

from chxoffice.runtime.commands import DatabaseCommand
from chxoffice.tables import writing
from chxoffice.ui.forms import known_year
from matching.files.reports import REPORTS, Scope


class Command(DatabaseCommand):
    help = "Print a report as CSV, or write it to a .csv or .xlsx file."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", choices=list(REPORTS))
        parser.add_argument("--date", type=date.fromisoformat, help="today if absent")
        parser.add_argument("--from", type=date.fromisoformat, help="the first of several days")
        parser.add_argument("--to", type=date.fromisoformat, help="the last; today if absent")
        parser.add_argument("--member", type=str.upper)
        parser.add_argument("--out", type=Path)

    def handle(
        self, *args: Any, name: str, member: str | None, out: Path | None, **options: Any
    ) -> None:
        days = options["date"], options.get("from"), options.get("to")
        try:
            for day in filter(None, days):
                known_year(day)
            table = REPORTS[name].table(Scope.asked(*days, member))
        except ValidationError as error:
            raise CommandError(" ".join(error.messages)) from None
        if out is None:
            for chunk in writing.csv(*table):
                self.stdout.write(chunk.decode(), ending="")
            return
        try:
            with out.open("wb") as file:
                file.writelines((writing.xlsx if out.suffix == ".xlsx" else writing.csv)(*table))
        except OSError as error:
            raise CommandError(f"{out}: {error.strerror}") from None

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError
from django.db import OperationalError

from chxoffice.site import backup


class Command(BaseCommand):
    help = "Fill a new database, SQLite or PostgreSQL, from a backup of either."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        try:
            with file.open("rb") as source:
                rows = backup.restore(source)
        except (OSError, OperationalError, backup.BadBackup) as error:
            raise CommandError(error) from None
        self.stdout.write(f"Restored {rows:,} rows. Now run `chxoffice verify`.")

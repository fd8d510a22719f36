from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError

from chxoffice.runtime.commands import DatabaseCommand
from chxoffice.runtime.home import private_file
from chxoffice.site import backup


class Command(DatabaseCommand):
    help = "Write the whole exchange to a new file. It is safe while the exchange trades."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        try:
            with private_file(file, replace=False) as output:
                rows = backup.write(output)
        except OSError as error:
            raise CommandError(f"{file}: {error.strerror}") from None
        self.stdout.write(f"Wrote {rows:,} rows to {file}.")

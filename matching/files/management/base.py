from argparse import ArgumentParser
from functools import partial
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError
from rich.console import Console
from rich.progress import track

from chxoffice.core import clock
from chxoffice.runtime.commands import DatabaseCommand
from chxoffice.tables.text import BadFile
from matching.files import importing
from matching.files.flow import read_file
from matching.files.models import Upload
from matching.journal import runners

OPTIONS = ("listing_market", "member_kind", "date_order", "encoding", "skip_bad_rows")


class ImportCommand(DatabaseCommand):
    kind: str

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument("--dry-run", action="store_true", help="check it, and write nothing")
        parser.add_argument(
            "--skip-bad-rows", action="store_true", help="import the rest, and name each fault"
        )
        parser.add_argument("--encoding", help="of a text file that is not Unicode: cp1250, say")

    def handle(self, *args: Any, file: Path, dry_run: bool, **options: Any) -> None:
        console = Console(stderr=True)
        bar = partial(track, console=console, transient=True, disable=not console.is_terminal)
        chosen = {name: options[name] for name in OPTIONS if options.get(name)}
        try:
            data, name = read_file(file), file.name[:200]
            upload = Upload(kind=self.kind, name=name, data=data, options=chosen, at=clock.now())
            plan = upload.plan(bar) if dry_run else importing.carry_out(None, upload, bar)
        except BadFile as bad:
            raise CommandError("\n".join([f"{file} was not imported.", *bad.faults])) from None
        for note in plan.notes:
            self.stderr.write(note, str)
        runners.settle(seconds=0 if dry_run else 10)
        self.stdout.write(f"{plan.summary}{' A dry run: nothing was written.' if dry_run else ''}")

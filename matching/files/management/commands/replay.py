import io
import os
import sys
from argparse import ArgumentParser
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from django.core.management.base import BaseCommand, CommandError

from chxoffice.rulebook import filed, model_filings
from chxoffice.tables import text
from chxoffice.tables.encoding import recode
from matching.analysis import replay, summary
from matching.engine import commands, parameters, wire
from matching.engine.events import Event
from matching.engine.exchange import Exchange

if TYPE_CHECKING:
    from rich.progress import Progress

TABLES = (".csv", ".tsv", ".psv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".gz", ".zip")


class Command(BaseCommand):
    help = "Run JSON Lines commands, a LOBSTER file or a sheet of orders through the engine."
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_inputs(parser)
        parser.add_argument("--summary", action="store_true", help="in words, with each book")

    def handle(self, *args: Any, files: list[str], **options: Any) -> None:
        overrides = read_overrides(options["set"])
        for name in files:
            with self.reading(name, options) as stream:
                steps = replay.run(stream, overrides, options["rules"])
                if options["summary"]:
                    self.stdout.write("\n".join([name, *summary.describe(steps)]))
                else:
                    self.print_events(steps)

    def reading(
        self, name: str, options: dict[str, Any], bar: "Progress | None" = None
    ) -> AbstractContextManager[Iterator[commands.Command]]:
        def tell(note: str) -> None:
            self.stderr.write(f"{name}: {note}", str)

        return reading(name, tell, options["date_order"], options["encoding"], bar)

    def print_events(self, steps: Iterator[tuple[commands.Command, Exchange]]) -> None:
        raw = getattr(self.stdout, "buffer", None)
        write = raw.write if raw else lambda data: self.stdout.write(data.decode(), ending="")
        pending: list[Event] = []
        try:
            for _, exchange in steps:
                pending += exchange.session.events
                if len(pending) > 1000:
                    write(wire.encode_lines(pending))
                    pending.clear()
        finally:  # what came before a malformed line is printed too
            write(wire.encode_lines(pending))


def add_inputs(parser: ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="- is standard input")
    parser.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="override a parameter"
    )
    parser.add_argument(
        "--rules", choices=model_filings.EDITIONS, default="filed", help="the edition to start from"
    )
    parser.add_argument(
        "--date-order", choices=["mdy", "dmy"], default="", help="if a sheet's dates do not show it"
    )
    parser.add_argument("--encoding", default="", help="of a sheet that is not Unicode")


@contextmanager
def reading(
    name: str,
    tell: Callable[[str], None] = lambda note: None,
    date_order: str = "",
    encoding: str = "",
    bar: "Progress | None" = None,
) -> Iterator[Iterator[commands.Command]]:
    """`tell` hears of whatever in the file is not used, or is assumed."""
    label = Path(name).name.replace("[", "\\[")  # the bar reads square brackets as markup

    def followed(file: Any, size: int) -> Any:
        if not (bar and size):
            return file
        counted: Any = bar.wrap_file(file, size, description=label)
        return io.BufferedReader(counted)

    try:
        if name.lower().endswith(TABLES):
            from matching.files import flow, orders  # slow to import

            data = recode(text.unpack(flow.read_file(Path(name))), encoding)
            if data.lstrip(b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n").startswith(b"{"):
                lines: Any = io.BufferedReader(io.BytesIO(data))
                yield replay.read(followed(lines, len(data)))
                return
            notes: list[str] = []
            found = orders.read(data, Path(name).name, notes, date_order)
            for note in notes:
                tell(note)
            yield iter(bar.track(found, description=label) if bar else found)
            return
        with open(0 if name == "-" else name, "rb", closefd=name != "-") as file:
            stream = replay.read(followed(file, os.fstat(file.fileno()).st_size))
            if (first := next(stream, None)) is None:
                raise text.BadFile("The file has no command to run.")
            yield chain([first], stream)
    except replay.BadLine as error:
        raise CommandError(f"{name}, {error}") from None
    except text.BadFile as bad:
        raise CommandError("\n".join(f"{name}: {fault}" for fault in bad.faults)) from None
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit()
    except OSError as error:
        raise CommandError(f"{name}: {error.strerror}") from None


def read_overrides(pairs: list[str]) -> dict[str, Any]:
    try:
        values = parameters.read_pairs(pairs)
        for name in values.keys() & filed.owners().keys() - parameters.TYPES.keys():
            raise wire.Malformed(name, "The engine does not read it, so no replay can try it")
        return parameters.checked(values)
    except wire.Malformed as error:
        raise CommandError(f"--set {error}") from None

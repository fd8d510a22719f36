import os
import sys
from argparse import ArgumentParser
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from matching.engine import commands, parameters, wire
from matching.journal import replay


class Command(BaseCommand):
    help = "Run JSON Lines commands through the engine, and print the events as JSON Lines."
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_inputs(parser)

    def handle(self, *args: Any, files: list[str], **options: Any) -> None:
        overrides = read_overrides(options["set"])
        for name in files:
            with reading(name, options) as stream:
                for _, exchange in replay.run(stream, overrides):
                    events = exchange.session.events
                    self.stdout.write(wire.encode_lines(events).decode(), ending="")


def add_inputs(parser: ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="- is standard input")
    parser.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="override a parameter"
    )


@contextmanager
def reading(name: str, options: dict[str, Any]) -> Iterator[Iterator[commands.Command]]:
    try:
        with open(0 if name == "-" else name, "rb", closefd=name != "-") as file:
            yield replay.read(file)
    except replay.BadLine as error:
        raise CommandError(f"{name}, {error}") from None
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit()
    except OSError as error:
        raise CommandError(f"{name}: {error.strerror}") from None


def read_overrides(pairs: list[str]) -> dict[str, Any]:
    try:
        return parameters.checked(parameters.read_pairs(pairs))
    except wire.Malformed as error:
        raise CommandError(f"--set {error}") from None

import io
import os
import sys
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from matching.engine import parameters, wire
from matching.journal import replay


class Command(BaseCommand):
    help = "Run JSON Lines commands through the engine, and print the events as JSON Lines."
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("files", nargs="+", metavar="FILE", help="- is standard input")
        parser.add_argument(
            "--set", action="append", default=[], metavar="NAME=VALUE", help="override a parameter"
        )

    def handle(self, *args: Any, files: list[str], **options: Any) -> None:
        overrides = read_overrides(options["set"])
        for name in files:
            try:
                with open_input(name) as file:
                    for events in replay.run(replay.read(file), overrides):
                        self.stdout.write(wire.encode_lines(events).decode(), ending="")
            except replay.BadLine as error:
                raise CommandError(f"{name}, {error}") from None
            except BrokenPipeError:  # as under `| head`
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
                return
            except OSError as error:
                raise CommandError(f"{name}: {error.strerror}") from None


def open_input(name: str) -> io.BufferedReader:
    return open(0, "rb", closefd=False) if name == "-" else Path(name).open("rb")


def read_overrides(pairs: list[str]) -> dict[str, Any]:
    values = {}
    for pair in pairs:
        name, equals, text = pair.partition("=")
        if not equals:
            raise CommandError(f"--set {pair}: expected NAME=VALUE")
        try:
            values[name] = wire.loads(text)
        except wire.Malformed:
            values[name] = text
    try:
        return parameters.checked(values)
    except wire.Malformed as error:
        raise CommandError(f"--set {error}") from None

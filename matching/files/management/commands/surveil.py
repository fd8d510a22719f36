import sys
from argparse import ArgumentParser
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Any

from django.core.management.base import CommandError

from chxoffice.core.calendar import CHICAGO
from chxoffice.rulebook import filed
from chxoffice.tables.account import counted
from matching.analysis import replay, surveillance, used_ids
from matching.analysis.surveillance import thresholds
from matching.analysis.surveillance.reader import Finding
from matching.engine import commands, events, parameters, wire
from matching.engine.exchange import Exchange
from matching.files.management.commands import replay as replay_command

if TYPE_CHECKING:
    from rich.progress import Progress

Step = tuple[commands.Command, Exchange]


class Command(replay_command.Command):
    help = "Look for layering, wash trades and other abuse in anything that `replay` reads."

    def add_arguments(self, parser: ArgumentParser) -> None:
        replay_command.add_inputs(parser)

    def handle(self, *args: Any, files: list[str], **options: Any) -> None:
        limits, overrides = _split(options["set"])
        for name in files:
            found: list[Finding] = []
            rejected: Counter[str] = Counter()
            try:
                with _progress() as bar, self.reading(name, options, bar) as stream:
                    steps = used_ids.spilling(replay.run(stream, overrides, options["rules"]))
                    found.extend(surveillance.scan(_counting(steps, rejected), limits))
            finally:  # the days before a malformed line are printed too
                for finding in found:
                    self.stdout.write(_line(finding))
            if rejected:  # or a file that never traded would pass for a clean day
                reasons = ", ".join(f"{count:,} {why}" for why, count in rejected.most_common())
                orders = counted(rejected.total(), "rejected order")
                self.stderr.write(f"{name}: Not looked at, {orders}: {reasons}.", str)


def _counting(steps: Iterable[Step], rejected: Counter[str]) -> Iterator[Step]:
    for command, exchange in steps:
        for event in exchange.session.events if type(command) is commands.Order else ():
            if type(event) is events.Rejected:
                rejected[event.reason] += 1
        yield command, exchange


def _progress() -> AbstractContextManager["Progress | None"]:
    if not sys.stderr.isatty():
        return nullcontext()
    from rich.console import Console  # slow to import
    from rich.progress import Progress

    return Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)


def _split(pairs: list[str]) -> tuple[thresholds.Thresholds, dict[str, Any]]:
    """The thresholds with those that are set, and the changes that are the engine's."""
    ours = [pair for pair in pairs if pair.partition("=")[0].strip() in thresholds.TYPES]
    try:
        changes = parameters.checked(parameters.read_pairs(ours), thresholds.TYPES)
    except wire.Malformed as error:
        raise CommandError(f"--set {error}") from None
    overrides = replay_command.read_overrides([pair for pair in pairs if pair not in ours])
    return thresholds.Thresholds.read(filed.parameters() | changes), overrides


def _line(finding: Finding) -> str:
    names = "kind", "member", "symbol", "starts", "ends", "orders", "why", "rule"
    fields = {name: getattr(finding, name) for name in names}
    fields |= {name: fields[name].astimezone(CHICAGO) for name in ("starts", "ends")}
    return wire.encode(fields).decode()

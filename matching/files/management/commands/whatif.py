from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError

from chxoffice.tables import writing
from chxoffice.tables.account import counted
from matching.analysis import whatif
from matching.files.management.commands import replay


class Command(replay.Command):
    help = "Replay exported journals as they were and with --set, and compare the two."

    def add_arguments(self, parser: ArgumentParser) -> None:
        replay.add_inputs(parser)
        parser.add_argument("--csv", type=Path, help="write every order whose fate changed here")

    def handle(self, *args: Any, files: list[str], **options: Any) -> None:
        comparison = whatif.Comparison(
            replay.read_overrides(options["set"]), edition=options["rules"]
        )
        for name in files:
            with self.reading(name, options) as stream:
                comparison.add(stream)
        report = comparison.report()
        lines = [f"{'':32}{'as it was':>14}{'as proposed':>14}"]
        lines += [f"{n:32}{a:>14}{b:>14}" for n, a, b in report["measures"] + report["endings"]]
        lines += ["", f"Orders whose fate changed: {report['changed']:,}"]
        lines += [
            f"  {m}: {counted(count, 'order')}, {shares} shares filled"
            for m, count, shares in report["members"]
        ]
        lines += [
            f"  {m} bought {bought} and sold {sold} shares; value traded {value}; gain {gain}"
            for m, _, bought, sold, value, gain in report["gains"]
        ]
        lines += [
            f"  {c.member} {c.id} in {c.symbol}: {c.was} ({c.was_rule})"
            f" -> {c.would_be} ({c.would_be_rule})"
            for c in comparison.changes[:10]
        ]
        lines += [f"Not tried: {name}. {why}" for name, why in report["untried"]]
        self.stdout.write("\n".join([*lines, "", report["caveat"]]))
        if path := options["csv"]:
            try:
                path.write_bytes(b"".join(writing.csv(*comparison.fate_table())))
            except OSError as error:
                raise CommandError(f"{path}: {error.strerror}") from None

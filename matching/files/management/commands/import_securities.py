from argparse import ArgumentParser

from matching.files.management.base import ImportCommand
from matching.files.securities import market


class Command(ImportCommand):
    help = "Add and update securities from a directory, the SEC's list, an index's, or our export."
    kind = "securities"

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument(
            "--listing-market",
            type=market,
            help="for new securities, if the file has no such column",
        )

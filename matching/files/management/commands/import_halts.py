from argparse import ArgumentParser

from matching.files.management.base import ImportCommand


class Command(ImportCommand):
    help = "Halt and resume securities from the NYSE's or Nasdaq's list of trading halts."
    kind = "halts"

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument(
            "--date-order", choices=["mdy", "dmy"], help="if the dates do not show it"
        )

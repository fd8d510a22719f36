from argparse import ArgumentParser

from matching.files.management.base import ImportCommand
from matching.files.members import kind


class Command(ImportCommand):
    help = "Add and update members from a table of code, name, kind and email."
    kind = "members"

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument(
            "--kind",
            dest="member_kind",
            metavar="KIND",
            type=kind,
            help="for new firms that have none: floor (the default), off_floor, nasd, its",
        )

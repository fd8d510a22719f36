from typing import Any

from chxoffice.runtime.commands import DatabaseCommand
from chxoffice.tables import writing
from matching.files import securities


class Command(DatabaseCommand):
    help = "Print every security as CSV that `import_securities` reads back whole."

    def handle(self, *args: Any, **options: Any) -> None:
        for chunk in writing.csv(*securities.export()):
            self.stdout.write(chunk.decode(), ending="")

"""Imports that tell the engine something about securities that are already listed."""

from collections.abc import Iterable, Iterator

from chxoffice.core import audit
from chxoffice.members.models import User
from chxoffice.runtime import bulk
from chxoffice.tables.reading import Column, Row
from matching.engine import commands
from matching.files.importing import CHUNK, Import
from matching.files.securities import SYMBOL as HEADINGS
from matching.journal import intake
from matching.securities.models import MarketState, Security
from matching.securities.symbols import Directory

SYMBOL = Column("symbol", HEADINGS, required=True)


class ListedImport(Import):
    action: str  # in the audit log

    def listed(self, rows: Iterable[Row]) -> Iterator[Row]:
        """The rows of securities that are listed here, each with its `Security` as its symbol."""
        securities = Security.objects.select_related("state").in_bulk()
        directory = Directory(securities)
        for row in rows:
            try:
                symbol = directory.find(row.values["symbol"])
            except ValueError as error:
                self.table.fault(row.line, "symbol", str(error))
                continue
            if symbol is None:
                self.account.leave_out(row.line, "unlisted symbol", row.values["symbol"])
            else:
                yield Row(row.line, row.values | {"symbol": securities[symbol]})

    def command(self, symbol: str, changes: dict[str, object]) -> commands.SecurityCommand:
        raise NotImplementedError

    def write(self, actor: User | None) -> None:
        for chunk in bulk.chunks(iter(self.changed), CHUNK):
            news = [(item.pk, {name: new for name, (_, new) in c.items()}) for item, c in chunk]
            intake.submit(actor, [self.command(*each) for each in news])
        details = (
            (self.action, item, {n: audit.Change(*both) for n, both in changes.items()})
            for item, changes in self.changed
        )
        audit.record_all(actor, details)


def state_of(security: Security) -> MarketState:
    return getattr(security, "state", None) or MarketState()

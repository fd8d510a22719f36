"""Securities' tiers, and their prior closes for today."""

import re
from collections.abc import Iterable
from typing import Any

from chxoffice.tables.reading import Column, Row
from chxoffice.tables.text import BadFile
from matching.engine import commands
from matching.engine.prices import Price
from matching.files.listed import SYMBOL, ListedImport, state_of

CLOSES = ["previous close", "prev close", "close", "closing price", "close price", "last sale"]
TOO_LATE = "A prior close lasts for its day, which is over. Import it on the next trading day"


def tier(text: str) -> int:
    if not (found := re.fullmatch(r"(?:t|tier)? ?([12])(?:\.0+)?", text, re.IGNORECASE)):
        raise ValueError(f"“{text}” is not a tier: expected 1 or 2")
    return int(found[1])


class ReferencesImport(ListedImport):
    action = "Reference imported"
    columns = [
        SYMBOL,
        Column("prior_close", CLOSES, "number", then=Price.parse),
        Column("tier", ["luld tier", "luld tier code", "luld"], then=tier),
    ]

    def plan(self, rows: Iterable[Row]) -> None:
        if self.table.headings.keys() == {"symbol"}:
            raise BadFile("The file has no heading for prior_close or tier.", *self.notes)
        for row in self.distinct(self.listed(rows), "symbol"):
            given = {name: value for name, value in row.values.items() if value is not None}
            state = state_of(security := given.pop("symbol"))
            if not given:
                self.account.leave_out(row.line, "symbol with no value", security.pk)
            elif "prior_close" in given and state.status == "closed":
                self.table.fault(row.line, "prior_close", TOO_LATE)
            else:
                self.tell(row, security, {n: (getattr(state, n), new) for n, new in given.items()})

    def command(self, symbol: str, changes: dict[str, Any]) -> commands.Reference:
        return commands.Reference(symbol=symbol, **changes)

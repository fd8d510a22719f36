"""Regulatory halts, in the format of the NYSE's download. Its times are New York's."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from django.db import transaction
from django.db.models import Q

from chxoffice.core import audit, clock
from chxoffice.core.calendar import NEW_YORK
from chxoffice.core.tables.reading import Column, Row
from chxoffice.members.models import User
from matching.engine import commands
from matching.files.importing import Import
from matching.files.models import Halt
from matching.journal import intake
from matching.securities.models import Security
from matching.securities.symbols import canonical


class HaltsImport(Import):
    columns = [
        Column("symbol", required=True, then=canonical),
        Column("halt_date", kind="day", required=True),
        Column("halt_time", kind="clock", required=True),
        Column("reason"),
        Column("resume_date", kind="day"),
        Column("resume_time", ["nyse resume time"], "clock"),
    ]

    def plan(self, rows: Iterable[Row]) -> None:
        traded = set(Security.objects.values_list("pk", flat=True))
        existing = {(halt.security_id, halt.starts): halt for halt in Halt.objects.all()}
        for row in self.distinct(rows, "symbol", "halt_date", "halt_time"):
            values = row.values
            starts = datetime.combine(values["halt_date"], values["halt_time"], NEW_YORK)
            day, time = values.get("resume_date"), values.get("resume_time")
            ends = datetime.combine(day, time, NEW_YORK) if day and time else None
            if (day is None) != (time is None) or (ends and ends < starts):
                self.table.fault(
                    row.line, "resume_date", "Give a date and time after the halt, or neither"
                )
            elif values["symbol"] not in traded:
                self.skipped["unlisted symbol"] += 1
            else:
                new = Halt(security_id=values["symbol"], starts=starts)
                halt = existing.get((values["symbol"], starts), new)
                # An older file does not take back a resumption.
                fields = {"reason": values.get("reason") or "", "ends": ends or halt.ends}
                if halt.state == "over" and ends and halt.ends and ends > halt.ends:
                    fields["state"] = "waiting"  # it has been extended
                self.propose(row, halt, fields)

    def write(self, actor: User | None) -> None:
        self.save(Halt, actor)
        apply_due(actor)


def apply_due(actor: User | None = None) -> None:
    """Start and end the imported halts whose time has come. It is also the sweep's job."""
    now = clock.now()
    due = Halt.objects.filter(
        Q(state="waiting", starts__lte=now) | Q(state="halted", ends__lte=now)
    )
    # Those that begin go first, so that nothing trades between one halt and the next.
    for halt in due.order_by("-state", "starts"):
        over, symbol = halt.ends is not None and halt.ends <= now, halt.security_id
        with transaction.atomic():
            if not due.filter(pk=halt.pk, state=halt.state).update(
                state="over" if over else "halted"
            ):
                continue
            hold: dict[str, Any] = {"symbol": symbol, "source": "import", "ref": str(halt.pk)}
            why = {"source": "import", "reason": halt.reason}
            if not over:
                intake.submit(actor, [commands.Halt(**hold, reason=halt.reason, since=halt.starts)])
                audit.record(actor, "Security halted", halt.security, **why)
            elif halt.state == "halted":
                intake.submit(actor, [commands.Resume(**hold)])
                audit.record(actor, "Security resumed", halt.security, **why)

"""Regulatory halts, as the NYSE and Nasdaq list them. A time with no zone is New York's."""

import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from typing import Any

from django.db import transaction
from django.db.models import Q

from chxoffice.core import audit, clock
from chxoffice.core.calendar import NEW_YORK
from chxoffice.members.models import User
from chxoffice.tables import times
from chxoffice.tables.reading import Column, Row
from matching.engine import commands
from matching.files.importing import Import
from matching.files.models import Halt
from matching.journal import intake
from matching.securities.halts import ending
from matching.securities.models import Security
from matching.securities.symbols import Directory

ENDING = r"resum|re-?open|until|\bend|halt ?end|lifted|release"
RESUME_TIME = [
    *("nyse resume time", "resumption trade time", "resume trade time", "resumption time"),
    *("end time", "resumed at", "ends"),
]


def _no_resumption(action: str) -> None:
    if re.search(f"{ENDING}|trading$", action, re.IGNORECASE) and "halt" not in action.lower():
        raise ValueError("Each row is a halt: give its end in that row, as a resume time")


class HaltsImport(Import):
    columns = [
        Column("symbol", ["issue symbol", "ticker"], required=True),
        Column("halt_date", ["date", "start date"], "stamp"),
        Column("halt_time", ["time", "start time", "halted at", "starts"], "stamp", required=True),
        Column("reason", ["reason codes", "reason code", "halt reason"]),
        Column("resume_date", ["resumption date", "end date"], "stamp"),
        Column("resume_time", RESUME_TIME, "stamp", akin=ENDING),
        Column("quote_time", ["resumption quote time", "resume quote time"], "stamp"),
        Column("action", check=_no_resumption),
        Column("time_zone", ["zone", "tz"], "zone"),
    ]
    month_first = ["issue symbol"]  # Nasdaq's

    def plan(self, rows: Iterable[Row]) -> None:
        existing = {(halt.security_id, halt.starts): halt for halt in Halt.objects.all()}
        for row in self.distinct(self._halts(rows), "symbol", "starts"):
            fields = dict(row.values)
            symbol, starts, ends = fields.pop("symbol"), fields.pop("starts"), fields["ends"]
            halt = existing.get((symbol, starts)) or Halt(security_id=symbol, starts=starts)
            fields["ends"] = ends or halt.ends  # an older file does not take back a resumption
            if halt.state == "over" and ends and halt.ends and ends > halt.ends:
                fields["state"] = "waiting"  # it has been extended
            self.propose(row, halt, fields)

    def _halts(self, rows: Iterable[Row]) -> Iterator[Row]:
        listed = Directory(Security.objects.values_list("pk", flat=True))
        if "resume_time" not in self.table.headings:
            self.account.say("The file has no resume time, so each halt lasts until it is ended.")
        for row in rows:
            values, column = row.values, "halt_time"
            try:
                starts = _instant(values, "halt")
                if starts is None:
                    raise ValueError("Give the halt's date and its time")
                column = "resume_date" if "resume_date" in values else "resume_time"
                ends = _instant(values, "resume")
                # Nasdaq gives the day and the time for quotes before it has one for trades.
                begun = values.get("resume_time") or (
                    values.get("resume_date") and not values.get("quote_time")
                )
                if ends < starts if ends else begun:
                    raise ValueError("Give a date and time after the halt, or neither")
                column = "symbol"
                symbol = listed.find(values["symbol"])
            except ValueError as error:
                self.table.fault(row.line, column, str(error))
                continue
            if symbol is None:
                self.account.leave_out(row.line, "unlisted symbol", values["symbol"])
                continue
            if values.get("quote_time") and not ends:
                self.account.mark(row.line, "Quotes resume but not trades, so still halted", symbol)
            reason = {"reason": values["reason"] or ""} if "reason" in values else {}
            yield Row(row.line, {"symbol": symbol, "starts": starts, "ends": ends, **reason})

    def write(self, actor: User | None) -> None:
        self.save(Halt, actor)
        apply_due(actor)


def _instant(values: dict[str, Any], event: str) -> datetime | None:
    dated, timed = values.get(f"{event}_date"), values.get(f"{event}_time")
    if dated and not timed and dated.clock == datetime.min.time():
        return None  # a spreadsheet's date is a midnight
    day, time, zone = times.join(dated, timed)
    if event == "resume":  # what it leaves unsaid is as for the halt
        halt = times.join(values.get("halt_date"), values.get("halt_time"))
        day, zone = day or halt.day, zone or values.get("time_zone") or halt.zone
    if day is None or time is None:
        return None
    return datetime.combine(day, time, zone or values.get("time_zone") or NEW_YORK).astimezone(UTC)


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
                action = ending(halt.security, "import", hold["ref"])
                intake.submit(actor, [commands.Resume(**hold)])
                audit.record(actor, action, halt.security, **why)

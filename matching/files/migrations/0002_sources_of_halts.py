"""Give each halt that is in force its source, which format 1 did not journal.

The engine takes such a halt for the feed's. The commands stored here wait like any others, so they
run just after the move to revision 2, and part it into the holds that staff, imports and the feed
had really called.
"""

import json
from collections import defaultdict
from typing import Any

from django.db import migrations
from django.db.models import F
from django.utils import timezone


def part_halts(apps: Any, schema_editor: Any) -> None:
    Record = apps.get_model("journal", "Record")
    in_force, called = defaultdict(list), defaultdict(list)
    records = Record.objects.filter(type__in=["halt", "resume"], faulty=False)
    for record in records.order_by(F("seq").asc(nulls_last=True), "pk").iterator():
        if record.type == "halt":
            in_force[record.partition_id, record.symbol].append(record)
            called[record.symbol].append(record)
        else:
            in_force.pop((record.partition_id, record.symbol), None)

    now = read_clock(apps)
    for (partition, symbol), halts in in_force.items():
        sources = sources_of(apps, symbol, called[symbol])
        holds = [sources[record.pk] for record in halts if record.pk in sources]
        if not holds:
            continue
        # A batch may end between any two commands, so the security is never left without a halt.
        bodies = [{"type": "halt", **hold} for hold in holds]
        if all(hold["source"] != "feed" for hold in holds):
            bodies.append({"type": "resume"})
        for body in bodies:
            Record.objects.create(
                partition_id=partition,
                type=body["type"],
                symbol=symbol,
                body=json.dumps(body | {"symbol": symbol}),
                received_at=now,
            )


def sources_of(apps: Any, symbol: str, records: list[Any]) -> dict[int, dict[str, str]]:
    """The hold for each halt command, unless it was of an imported halt that is over.

    Only the feed's left no audit entry. Each imported halt accounts for one of the others: first
    for the sweep's, which have no actor, and then for an operator's. The rest are staff's own.
    """
    entries = apps.get_model("core", "AuditEntry").objects.filter(
        subject_type="securities.security", subject_id=symbol, action="Security halted"
    )
    audited = {(entry.actor_id, entry.detail.get("reason")) for entry in entries}
    rows = apps.get_model("files", "Halt").objects.filter(security_id=symbol)
    imported, holds = list(rows.exclude(state="waiting").order_by("starts")), {}
    for record in sorted(records, key=lambda record: record.actor_id is not None):
        reason, at = json.loads(record.body).get("reason", ""), record.received_at
        hold = {"reason": reason, "since": at.isoformat()}
        running = [
            row for row in imported if row.starts <= at and not (row.ends and row.ends <= at)
        ]
        fitting = [row for row in running if row.reason == reason]
        if (record.actor_id, reason) not in audited:
            holds[record.pk] = hold | {"source": "feed"}
        elif found := fitting or ([] if record.actor_id else running):  # a reason can be revised
            imported.remove(found[0])
            if found[0].state == "halted":
                holds[record.pk] = hold | {"source": "import", "ref": str(found[0].pk)}
        elif record.actor_id:
            holds[record.pk] = hold | {"source": "staff", "ref": reason}
    return holds


def read_clock(apps: Any) -> Any:
    sandbox = apps.get_model("core", "SandboxClock").objects.first()
    if sandbox is None:
        return timezone.now()
    running_since = sandbox.running_since
    return sandbox.reading + (timezone.now() - running_since) if running_since else sandbox.reading


class Migration(migrations.Migration):
    dependencies = [
        ("core", "0001_initial"),
        ("files", "0001_initial"),
        ("journal", "0002_revision"),
    ]

    operations = [migrations.RunPython(part_halts, migrations.RunPython.noop)]

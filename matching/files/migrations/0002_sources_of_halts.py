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
    in_force = defaultdict(list)
    records = Record.objects.filter(type__in=["halt", "resume"], faulty=False)
    for record in records.order_by(F("seq").asc(nulls_last=True), "pk").iterator():
        if record.type == "halt":
            in_force[record.partition_id, record.symbol].append(record)
        else:
            in_force.pop((record.partition_id, record.symbol), None)

    now = read_clock(apps)
    for (partition, symbol), halts in in_force.items():
        holds = [hold for record in halts if (hold := hold_of(apps, record))]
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


def hold_of(apps: Any, record: Any) -> dict[str, str] | None:
    """None: it was an imported halt, and that is over. Only the feed's left no audit entry."""
    reason = json.loads(record.body).get("reason", "")
    hold = {"reason": reason, "since": record.received_at.isoformat()}
    audited = apps.get_model("core", "AuditEntry").objects.filter(
        subject_type="securities.security",
        subject_id=record.symbol,
        action="Security halted",
        actor_id=record.actor_id,
        at__gte=record.received_at,
    )
    if not any(entry.detail.get("reason") == reason for entry in audited):
        return hold | {"source": "feed"}
    imported = apps.get_model("files", "Halt").objects.filter(
        security_id=record.symbol, starts__lte=record.received_at
    )
    if record.actor_id:  # an operator, who either called it or confirmed its file
        imported = imported.filter(reason=reason)
    latest = imported.exclude(ends__lte=record.received_at).order_by("starts").last()
    if latest is None:
        return hold | {"source": "staff", "ref": reason} if record.actor_id else None
    return hold | {"source": "import", "ref": str(latest.pk)} if latest.state == "halted" else None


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

from datetime import datetime
from typing import Any

from django.db import migrations, models


def freeze(apps: Any, schema_editor: Any) -> None:
    """An exhibit keeps what had happened by the last scan before it was attached."""
    exhibits = apps.get_model("discipline", "Exhibit").objects.exclude(alert=None)
    for exhibit in exhibits.select_related("alert"):
        alert, steps = exhibit.alert, exhibit.alert.steps.order_by("pk")
        attached = steps.filter(case=exhibit.case_id).first()
        scanned = steps.filter(actor=None, pk__lt=attached.pk).last().at
        exhibit.starts, exhibit.ends = alert.starts, alert.ends
        exhibit.episodes, exhibit.order_ids = alert.episodes, alert.order_ids
        if scanned < alert.ends:
            exhibit.starts, exhibit.ends = min(alert.starts, scanned), scanned
            exhibit.episodes = [
                e for e in alert.episodes if datetime.fromisoformat(e[1]) <= scanned
            ]
            orders = apps.get_model("trading", "Order").objects.filter(
                member=alert.member_id, day=alert.day, client_id__in=alert.order_ids
            )
            known = orders.filter(entered_at__lte=scanned).values_list("client_id", flat=True)
            exhibit.order_ids = list(known)
        exhibit.save()


class Migration(migrations.Migration):
    dependencies = [("discipline", "0004_any_rule")]

    operations = [
        migrations.AddField("exhibit", "starts", models.DateTimeField(null=True)),
        migrations.AddField("exhibit", "ends", models.DateTimeField(null=True)),
        migrations.AddField("exhibit", "episodes", models.JSONField(default=list)),
        migrations.AddField("exhibit", "order_ids", models.JSONField(default=list)),
        migrations.RunPython(freeze, migrations.RunPython.noop),
    ]

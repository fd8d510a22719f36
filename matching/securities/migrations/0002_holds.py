from typing import Any

import msgspec
from django.db import migrations, models


def list_the_one_halt(apps: Any, schema_editor: Any) -> None:
    """As the engine reads a halt that names no source."""
    for state in apps.get_model("securities", "MarketState").objects.filter(halted=True):
        hold = {"reason": state.halt_reason} if state.halt_reason else {}
        state.halts = msgspec.json.encode([hold]).decode()
        state.save(update_fields=["halts"])


class Migration(migrations.Migration):
    dependencies = [("securities", "0001_initial")]

    operations = [
        migrations.AddField(
            model_name="marketstate", name="halts", field=models.TextField(default="[]")
        ),
        migrations.RunPython(list_the_one_halt, migrations.RunPython.noop),
    ]

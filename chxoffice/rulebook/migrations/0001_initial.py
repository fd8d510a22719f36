import django.db.models.deletion
import django.db.models.functions.comparison
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Enactment",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("source", models.CharField(max_length=40)),
                ("texts", models.JSONField(default=dict)),
                ("parameters", models.JSONField(default=dict)),
                ("starts", models.DateField()),
                ("ends", models.DateField(null=True)),
                (
                    "continues",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="rulebook.enactment",
                    ),
                ),
            ],
            options={
                "ordering": [
                    django.db.models.functions.comparison.Coalesce("continues__starts", "starts"),
                    django.db.models.functions.comparison.Coalesce("continues_id", "id"),
                ],
            },
        ),
    ]

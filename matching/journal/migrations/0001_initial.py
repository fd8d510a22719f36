import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Partition",
            fields=[
                ("id", models.PositiveSmallIntegerField(primary_key=True, serialize=False)),
                ("position", models.BigIntegerField(default=0)),
                ("head", models.CharField(default="", max_length=64)),
                ("events", models.BigIntegerField(default=0)),
                ("trades", models.BigIntegerField(default=0)),
                ("due_at", models.DateTimeField(null=True)),
                ("halted_until", models.DateTimeField(null=True)),
            ],
        ),
        migrations.CreateModel(
            name="Record",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("type", models.CharField(max_length=20)),
                ("symbol", models.CharField(max_length=32)),
                ("body", models.TextField()),
                ("received_at", models.DateTimeField()),
                ("key", models.CharField(max_length=200, null=True)),
                ("seq", models.BigIntegerField(null=True)),
                ("at", models.DateTimeField(null=True)),
                ("faulty", models.BooleanField(default=False)),
                ("digest", models.CharField(default="", max_length=64)),
                (
                    "actor",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "partition",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        to="journal.partition",
                    ),
                ),
            ],
            options={
                "indexes": [
                    models.Index(
                        condition=models.Q(("seq", None)),
                        fields=["partition", "id"],
                        name="record_waiting",
                    ),
                    models.Index(
                        condition=models.Q(("type", "day")),
                        fields=["partition", "at"],
                        name="record_days",
                    ),
                ],
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("seq__isnull", False)),
                        fields=("partition", "seq"),
                        name="record_seq_once",
                    ),
                    models.UniqueConstraint(fields=("key",), name="record_key_once"),
                ],
            },
        ),
        migrations.CreateModel(
            name="Snapshot",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("seq", models.BigIntegerField()),
                ("data", models.BinaryField()),
                (
                    "partition",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, to="journal.partition"
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("partition", "seq"), name="snapshot_once")
                ],
            },
        ),
    ]

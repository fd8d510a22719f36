import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("cases", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Fine",
            fields=[
                (
                    "case_ptr",
                    models.OneToOneField(
                        auto_created=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        parent_link=True,
                        primary_key=True,
                        serialize=False,
                        to="cases.case",
                    ),
                ),
                ("offence", models.PositiveSmallIntegerField()),
                ("dollars", models.PositiveIntegerField()),
            ],
            bases=("cases.case",),
        ),
        migrations.CreateModel(
            name="Proceeding",
            fields=[
                (
                    "case_ptr",
                    models.OneToOneField(
                        auto_created=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        parent_link=True,
                        primary_key=True,
                        serialize=False,
                        to="cases.case",
                    ),
                ),
                ("reinstatement", models.BooleanField(default=False)),
                ("grounds", models.TextField()),
                ("answer", models.TextField(blank=True)),
                ("hearing_at", models.DateTimeField(null=True)),
            ],
            bases=("cases.case",),
        ),
    ]

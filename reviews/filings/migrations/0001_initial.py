import django.core.validators
import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("cases", "0001_initial"),
        ("rulebook", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Filing",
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
                (
                    "number",
                    models.CharField(
                        max_length=40,
                        unique=True,
                        validators=[
                            django.core.validators.RegexValidator(
                                "^SR-[A-Za-z0-9-]+\\Z", "Write it like SR-CHX-2004-11."
                            )
                        ],
                        verbose_name="file number",
                    ),
                ),
                ("description", models.CharField(max_length=250)),
                (
                    "path",
                    models.CharField(
                        choices=[
                            ("19(b)(2)", "Section 19(b)(2): needs the Commission's approval"),
                            ("19(b)(3)(A)", "Section 19(b)(3)(A): effective on filing"),
                            (
                                "19b-4(f)(6)",
                                "Rule 19b-4(f)(6): effective on filing, operative after a wait",
                            ),
                        ],
                        max_length=12,
                    ),
                ),
                ("purpose", models.TextField(blank=True)),
                ("basis", models.TextField(blank=True, verbose_name="statutory basis")),
                ("burden", models.TextField(blank=True, verbose_name="burden on competition")),
                (
                    "based_on",
                    models.TextField(
                        blank=True, verbose_name="rules of others on which it is based"
                    ),
                ),
                ("changes", models.JSONField(blank=True, default=dict)),
                ("texts", models.JSONField(blank=True, default=dict)),
                (
                    "pilot_expires",
                    models.DateField(blank=True, null=True, verbose_name="last day of the pilot"),
                ),
                ("filed_on", models.DateField(blank=True, null=True)),
                ("published_on", models.DateField(blank=True, null=True)),
                ("comments_due", models.DateField(blank=True, null=True)),
                ("action_due", models.DateField(blank=True, null=True)),
                ("abrogable_until", models.DateField(blank=True, null=True)),
                ("operative_on", models.DateField(blank=True, null=True)),
                (
                    "enactment",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="rulebook.enactment",
                    ),
                ),
            ],
            bases=("cases.case",),
        ),
        migrations.CreateModel(
            name="Letter",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField()),
                ("commenter", models.CharField(max_length=200)),
                ("position", models.CharField(max_length=10)),
                ("summary", models.TextField()),
                (
                    "filing",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="letters",
                        to="filings.filing",
                    ),
                ),
            ],
            options={
                "ordering": ["date", "pk"],
            },
        ),
        migrations.CreateModel(
            name="Step",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("step", models.CharField(max_length=20)),
                ("date", models.DateField()),
                ("note", models.TextField()),
                ("changes", models.JSONField()),
                ("texts", models.JSONField()),
                (
                    "filing",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="steps",
                        to="filings.filing",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="WhatIf",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("days", models.JSONField()),
                ("changes", models.JSONField()),
                ("status", models.CharField(default="queued", max_length=10)),
                ("attempt", models.PositiveIntegerField(default=0)),
                ("heartbeat", models.DateTimeField(null=True)),
                ("done", models.BigIntegerField(default=0)),
                ("total", models.BigIntegerField()),
                ("report", models.JSONField(null=True)),
                ("fates", models.BinaryField(default=b"")),
                ("error", models.TextField(blank=True)),
                (
                    "asked_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "filing",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="trials",
                        to="filings.filing",
                    ),
                ),
            ],
            options={
                "verbose_name": "what-if replay",
            },
        ),
    ]

import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("cases", "0001_initial"),
        ("members", "0001_initial"),
        ("securities", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Change",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("assign", "Assign a specialist"),
                            ("return", "Return to the Electronic Book"),
                            ("designate", "Designate the primary market"),
                        ],
                        max_length=10,
                        verbose_name="change",
                    ),
                ),
                (
                    "market",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("NYSE", "NYSE"),
                            ("AMEX", "Amex"),
                            ("NASDAQ", "Nasdaq"),
                            ("ARCA", "NYSE Arca"),
                            ("BZX", "Cboe BZX"),
                            ("IEX", "IEX"),
                            ("CBOE", "Cboe Options"),
                            ("CHX", "Chicago"),
                        ],
                        max_length=10,
                    ),
                ),
                ("effective_on", models.DateField()),
                ("reason", models.CharField(max_length=200)),
                ("applied_at", models.DateTimeField(blank=True, null=True)),
                ("called_off_at", models.DateTimeField(blank=True, null=True)),
                (
                    "security",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="securities.security",
                    ),
                ),
                (
                    "specialist",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="members.member",
                    ),
                ),
            ],
            options={
                "verbose_name": "eligibility change",
            },
        ),
        migrations.CreateModel(
            name="EligibilityRequest",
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
                    "market",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("NYSE", "NYSE"),
                            ("AMEX", "Amex"),
                            ("NASDAQ", "Nasdaq"),
                            ("ARCA", "NYSE Arca"),
                            ("BZX", "Cboe BZX"),
                            ("IEX", "IEX"),
                            ("CBOE", "Cboe Options"),
                            ("CHX", "Chicago"),
                        ],
                        max_length=10,
                    ),
                ),
                (
                    "security",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="securities.security",
                    ),
                ),
                (
                    "specialist",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="members.member",
                    ),
                ),
            ],
            bases=("cases.case",),
        ),
    ]

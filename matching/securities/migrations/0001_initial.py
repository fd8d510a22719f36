import django.core.validators
import django.db.models.deletion
from django.db import migrations, models

import matching.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("journal", "0001_initial"),
        ("members", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Security",
            fields=[
                (
                    "symbol",
                    models.CharField(
                        max_length=20,
                        primary_key=True,
                        serialize=False,
                        validators=[
                            django.core.validators.RegexValidator(
                                "^[A-Z][A-Z0-9.$+=-]*\\Z",
                                "Use capital letters, then digits or any of . $ + = -",
                            )
                        ],
                    ),
                ),
                ("name", models.CharField(max_length=300)),
                (
                    "listing_market",
                    models.CharField(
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
                    "traded_on_nyse",
                    models.BooleanField(default=False, verbose_name="also traded on the NYSE"),
                ),
                (
                    "traded_on_amex",
                    models.BooleanField(default=False, verbose_name="also traded on the Amex"),
                ),
                (
                    "designated_market",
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
                        verbose_name="primary market named by the Rules Subcommittee",
                    ),
                ),
                (
                    "round_lot",
                    models.PositiveIntegerField(
                        default=100,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(100000000),
                        ],
                    ),
                ),
                (
                    "price_test",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("", "Tick test if listed"),
                            ("tick", "Tick test"),
                            ("none", "None (Regulation SHO pilot)"),
                        ],
                        default="",
                        max_length=4,
                        verbose_name="short sale price test",
                    ),
                ),
                (
                    "model",
                    models.CharField(
                        choices=[
                            ("ebook", "Electronic Book"),
                            ("matching_system", "Matching System"),
                            ("specialist", "Specialist"),
                            ("dpm", "Preferred DPM"),
                        ],
                        default="ebook",
                        max_length=20,
                    ),
                ),
                (
                    "auto_execution",
                    models.PositiveIntegerField(
                        default=0,
                        validators=[django.core.validators.MaxValueValidator(100000000)],
                        verbose_name="largest automatic execution",
                    ),
                ),
                (
                    "auto_acceptance",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(100000000),
                        ],
                        verbose_name="largest order accepted at once",
                    ),
                ),
                (
                    "limit_auto_execution",
                    models.BooleanField(
                        default=False, verbose_name="fill protected limits automatically"
                    ),
                ),
                ("supermax", models.BooleanField(default=False, verbose_name="SuperMAX")),
                (
                    "improvement",
                    models.JSONField(blank=True, default=list, verbose_name="improvement schedule"),
                ),
                ("option_class", models.CharField(blank=True, max_length=6)),
                ("edpms", models.JSONField(blank=True, default=list)),
                (
                    "dpm",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="members.member",
                    ),
                ),
                (
                    "nasd_participants",
                    models.ManyToManyField(
                        blank=True,
                        help_text="Those registered in this security, who may telephone orders in.",
                        limit_choices_to={"kind": "nasd"},
                        related_name="nasd_securities",
                        to="members.member",
                        verbose_name="NASD participants",
                    ),
                ),
                (
                    "odd_lot_dealer",
                    models.ForeignKey(
                        blank=True,
                        limit_choices_to={"kind": "floor"},
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="members.member",
                    ),
                ),
                (
                    "partition",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, to="journal.partition"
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
                "verbose_name_plural": "securities",
                "ordering": ["symbol"],
            },
        ),
        migrations.CreateModel(
            name="MarketState",
            fields=[
                (
                    "security",
                    models.OneToOneField(
                        db_constraint=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="state",
                        serialize=False,
                        to="securities.security",
                    ),
                ),
                ("status", models.CharField(max_length=10)),
                ("halted", models.BooleanField()),
                ("halt_reason", models.CharField(max_length=200)),
                ("bid", matching.fields.PriceField(null=True)),
                ("bid_size", models.BigIntegerField(null=True)),
                ("ask", matching.fields.PriceField(null=True)),
                ("ask_size", models.BigIntegerField(null=True)),
                ("away_bid", matching.fields.PriceField(null=True)),
                ("away_ask", matching.fields.PriceField(null=True)),
                ("last_sale", matching.fields.PriceField(null=True)),
            ],
        ),
    ]

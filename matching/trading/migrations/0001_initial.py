import django.db.models.deletion
from django.db import migrations, models

import matching.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("journal", "0001_initial"),
        ("members", "0001_initial"),
        ("securities", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Order",
            fields=[
                (
                    "record",
                    models.OneToOneField(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to="journal.record",
                    ),
                ),
                ("day", models.DateField()),
                ("client_id", models.CharField(max_length=64, verbose_name="id")),
                ("entered_at", models.DateTimeField()),
                (
                    "route",
                    models.CharField(
                        choices=[
                            ("max", "Member's own"),
                            ("telephone", "Telephone"),
                            ("its", "ITS"),
                            ("ticket", "Ticket at the post"),
                            ("manual", "Manual trade at the post"),
                        ],
                        default="max",
                        max_length=10,
                    ),
                ),
                ("side", models.CharField(max_length=20)),
                ("tif", models.CharField(max_length=32, verbose_name="time in force")),
                ("capacity", models.CharField(max_length=12)),
                ("quantity", models.BigIntegerField()),
                ("price", matching.fields.PriceField(null=True, verbose_name="limit")),
                ("working_price", matching.fields.PriceField(null=True)),
                ("display", models.BigIntegerField(null=True)),
                ("account_type", models.CharField(max_length=32)),
                ("filled", models.BigIntegerField(default=0)),
                ("open", models.BigIntegerField()),
                ("shown", models.BigIntegerField(default=0)),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("open", "Open"),
                            ("queued", "Queued"),
                            ("routed", "Routed"),
                            ("filled", "Filled"),
                            ("cancelled", "Cancelled"),
                            ("rejected", "Rejected"),
                        ],
                        max_length=10,
                    ),
                ),
                ("reason", models.CharField(max_length=32)),
                ("held", models.BooleanField(default=False)),
                ("due", models.BooleanField(default=False)),
                ("exposed", models.BigIntegerField(default=0)),
                ("cancel_until", models.DateTimeField(null=True)),
                (
                    "member",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="orders",
                        to="members.member",
                    ),
                ),
                (
                    "security",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="orders",
                        to="securities.security",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Trade",
            fields=[
                ("id", models.BigIntegerField(primary_key=True, serialize=False)),
                ("day", models.DateField()),
                ("at", models.DateTimeField()),
                ("price", matching.fields.PriceField()),
                ("quantity", models.BigIntegerField()),
                ("rule", models.CharField(max_length=32)),
                ("allocation", models.TextField()),
                ("improvement", matching.fields.PriceField(null=True)),
                (
                    "buyer",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="members.member",
                    ),
                ),
                (
                    "record",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="journal.record",
                    ),
                ),
                (
                    "security",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="trades",
                        to="securities.security",
                    ),
                ),
                (
                    "seller",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="members.member",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Execution",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("side", models.CharField(max_length=4)),
                (
                    "member",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="executions",
                        to="members.member",
                    ),
                ),
                (
                    "order",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="executions",
                        to="trading.order",
                    ),
                ),
                (
                    "trade",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="executions",
                        to="trading.trade",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Event",
            fields=[
                ("id", models.BigIntegerField(primary_key=True, serialize=False)),
                ("at", models.DateTimeField()),
                ("body", models.TextField()),
                ("answers", models.BooleanField()),
                ("status", models.CharField(max_length=10)),
                ("filled", models.BigIntegerField(default=0)),
                ("open", models.BigIntegerField(default=0)),
                (
                    "member",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="members.member",
                    ),
                ),
                (
                    "record",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="journal.record",
                    ),
                ),
                (
                    "order",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="events",
                        to="trading.order",
                    ),
                ),
                (
                    "trade",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="trading.trade",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Correction",
            fields=[
                (
                    "record",
                    models.OneToOneField(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to="journal.record",
                    ),
                ),
                ("day", models.DateField()),
                ("at", models.DateTimeField()),
                ("rule", models.CharField(max_length=32)),
                ("status", models.CharField(max_length=10)),
                ("price", matching.fields.PriceField()),
                ("quantity", models.BigIntegerField()),
                ("volume", models.BigIntegerField()),
                ("former_volume", models.BigIntegerField()),
                (
                    "former_security",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="securities.security",
                    ),
                ),
                (
                    "security",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="securities.security",
                    ),
                ),
                (
                    "trade",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="corrections",
                        to="trading.trade",
                    ),
                ),
            ],
        ),
        migrations.AddIndex(
            model_name="order",
            index=models.Index(fields=["member", "record"], name="trading_ord_member__3e4a52_idx"),
        ),
        migrations.AddIndex(
            model_name="order",
            index=models.Index(
                condition=models.Q(("open__gt", 0)),
                fields=["security", "working_price"],
                name="order_book",
            ),
        ),
        migrations.AddIndex(
            model_name="trade",
            index=models.Index(
                fields=["security", "day", "id"], name="trading_tra_securit_549534_idx"
            ),
        ),
        migrations.AddIndex(
            model_name="trade",
            index=models.Index(fields=["at", "id"], name="trading_tra_at_c9a102_idx"),
        ),
        migrations.AddIndex(
            model_name="execution",
            index=models.Index(fields=["member", "id"], name="trading_exe_member__e47713_idx"),
        ),
        migrations.AddIndex(
            model_name="execution",
            index=models.Index(fields=["trade"], name="trading_exe_trade_i_01d151_idx"),
        ),
        migrations.AddIndex(
            model_name="event",
            index=models.Index(fields=["member", "id"], name="trading_eve_member__09cd52_idx"),
        ),
        migrations.AddIndex(
            model_name="event",
            index=models.Index(fields=["order"], name="trading_eve_order_i_34a33b_idx"),
        ),
        migrations.AddIndex(
            model_name="event",
            index=models.Index(
                condition=models.Q(("answers", True)), fields=["record"], name="event_answers"
            ),
        ),
        migrations.AddIndex(
            model_name="correction",
            index=models.Index(fields=["trade"], name="trading_cor_trade_i_f48725_idx"),
        ),
        migrations.AddIndex(
            model_name="correction",
            index=models.Index(fields=["day", "security"], name="trading_cor_day_453c43_idx"),
        ),
        migrations.AddIndex(
            model_name="correction",
            index=models.Index(
                fields=["day", "former_security"], name="trading_cor_day_761e33_idx"
            ),
        ),
    ]

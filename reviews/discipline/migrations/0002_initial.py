import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("discipline", "0001_initial"),
        ("members", "0001_initial"),
        ("registrations", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="fine",
            name="breach",
            field=models.OneToOneField(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="fine",
                to="registrations.quotingday",
            ),
        ),
        migrations.AddField(
            model_name="fine",
            name="member",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="+", to="members.member"
            ),
        ),
        migrations.AddField(
            model_name="proceeding",
            name="registration",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="proceedings",
                to="registrations.registration",
            ),
        ),
    ]

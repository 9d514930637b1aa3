import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("ratchets", "0002_wide_history_ids"),
        ("register", "0004_notified_on"),
    ]

    operations = [
        migrations.CreateModel(
            name="LowBooking",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("day", models.DateField(db_index=True, help_text="When it takes effect.")),
                (
                    "booked_by",
                    models.CharField(help_text="A revision's reference, or how else it was booked.", max_length=40),
                ),
                ("soq_before", models.PositiveBigIntegerField(null=True, verbose_name="SOQ before")),
                ("soq", models.PositiveBigIntegerField(verbose_name="SOQ")),
                ("peak_day", models.DateField()),
                ("peak_kwh", models.PositiveBigIntegerField()),
                (
                    "network",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="register.network",
                    ),
                ),
                (
                    "shipper",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="register.shipper",
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        db_column="mprn",
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="low_bookings",
                        to="register.supplypoint",
                        verbose_name="MPRN",
                    ),
                ),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("site", "day"), name="one_low_booking_a_day")],
            },
        ),
    ]

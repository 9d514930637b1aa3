import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("register", "0004_notified_on"),
        ("settlement", "0005_quantity_arrivals"),
    ]

    operations = [
        migrations.CreateModel(
            name="ActualsCheck",
            fields=[
                ("day", models.DateField(primary_key=True, serialize=False)),
            ],
        ),
        migrations.CreateModel(
            name="MissingActuals",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("start", models.DateField()),
                ("end", models.DateField(help_text="The first day on which this no longer holds.")),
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
                        related_name="+",
                        to="register.supplypoint",
                        verbose_name="MPRN",
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "missing actuals",
            },
        ),
    ]

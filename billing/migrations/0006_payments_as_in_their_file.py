import django.db.models.deletion
from django.db import migrations, models

import common.fields

AMOUNT = {"places": 2, "help_text": "In pounds, and so stored in pence."}


class Migration(migrations.Migration):
    dependencies = [("billing", "0005_commodity_runs")]

    operations = [
        migrations.RenameField("payment", "amount_pence", "amount"),
        migrations.RenameField("historicalpayment", "amount_pence", "amount"),
        migrations.AlterField("payment", "amount", common.fields.ScaledDecimalField(**AMOUNT)),
        migrations.AlterField("historicalpayment", "amount", common.fields.ScaledDecimalField(**AMOUNT)),
        migrations.AlterField(
            "payment",
            "invoice",
            models.ForeignKey(
                "billing.invoice", django.db.models.deletion.PROTECT, related_name="payments", to_field="number"
            ),
        ),
        migrations.AlterField(
            "historicalpayment",
            "invoice",
            models.ForeignKey(
                "billing.invoice",
                django.db.models.deletion.DO_NOTHING,
                blank=True,
                db_constraint=False,
                null=True,
                related_name="+",
                to_field="number",
            ),
        ),
    ]

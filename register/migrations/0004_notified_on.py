from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("register", "0003_wide_history_ids"),
    ]

    operations = [
        migrations.AddField(
            model_name="historicalsupplypointchange",
            name="notified_on",
            field=models.DateField(blank=True, null=True),
        ),
        migrations.AddField(
            model_name="registration",
            name="notified_on",
            field=models.DateField(null=True),
        ),
        migrations.AddField(
            model_name="supplypointchange",
            name="notified_on",
            field=models.DateField(blank=True, null=True),
        ),
    ]

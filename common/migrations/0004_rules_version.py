from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("common", "0003_load_effect"),
    ]

    operations = [
        migrations.AddField(
            model_name="installation",
            name="rules_version",
            field=models.PositiveSmallIntegerField(
                db_default=0,
                default=0,
                help_text="How many of `pawl.rule_changes` the derived rows have been brought through.",
            ),
        ),
    ]

from django.db import migrations, models

from common.migrations._operations import WidenId


class Migration(migrations.Migration):

    dependencies = [
        ('common', '0001_initial'),
    ]

    operations = [
        # The history of a log-in's roles has a foreign key to this one.
        migrations.AlterField(
            model_name='historicaluser',
            name='history_id',
            field=models.BigAutoField(editable=False, primary_key=True, serialize=False),
        ),
        WidenId(
            model_name='historicaluser_groups',
            name='m2m_history_id',
            field=models.BigAutoField(editable=False, primary_key=True, serialize=False),
        ),
    ]

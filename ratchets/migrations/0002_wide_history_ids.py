from django.db import migrations, models

from common.migrations._operations import WidenId


class Migration(migrations.Migration):

    dependencies = [
        ('ratchets', '0001_initial'),
    ]

    operations = [
        WidenId(
            model_name='historicalcapacityrevision',
            name='history_id',
            field=models.BigAutoField(editable=False, primary_key=True, serialize=False),
        ),
        WidenId(
            model_name='historicalquotation',
            name='history_id',
            field=models.BigAutoField(editable=False, primary_key=True, serialize=False),
        ),
        WidenId(
            model_name='historicalruleset',
            name='history_id',
            field=models.BigAutoField(editable=False, primary_key=True, serialize=False),
        ),
    ]

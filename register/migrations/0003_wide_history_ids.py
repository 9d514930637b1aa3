from django.db import migrations, models

from common.migrations._operations import WidenId


class Migration(migrations.Migration):

    dependencies = [
        ('register', '0002_lists_at_scale'),
    ]

    operations = [
        WidenId(
            model_name='historicalclassterms',
            name='history_id',
            field=models.BigAutoField(editable=False, primary_key=True, serialize=False),
        ),
        WidenId(
            model_name='historicalexitzone',
            name='history_id',
            field=models.BigAutoField(editable=False, primary_key=True, serialize=False),
        ),
        WidenId(
            model_name='historicalldz',
            name='history_id',
            field=models.BigAutoField(editable=False, primary_key=True, serialize=False),
        ),
        WidenId(
            model_name='historicalloadfactor',
            name='history_id',
            field=models.BigAutoField(editable=False, primary_key=True, serialize=False),
        ),
        WidenId(
            model_name='historicalnetwork',
            name='history_id',
            field=models.BigAutoField(editable=False, primary_key=True, serialize=False),
        ),
        WidenId(
            model_name='historicalnetworkaccess',
            name='history_id',
            field=models.BigAutoField(editable=False, primary_key=True, serialize=False),
        ),
        WidenId(
            model_name='historicalproductclass',
            name='history_id',
            field=models.BigAutoField(editable=False, primary_key=True, serialize=False),
        ),
        WidenId(
            model_name='historicalserviceterm',
            name='history_id',
            field=models.BigAutoField(editable=False, primary_key=True, serialize=False),
        ),
        WidenId(
            model_name='historicalshipper',
            name='history_id',
            field=models.BigAutoField(editable=False, primary_key=True, serialize=False),
        ),
        WidenId(
            model_name='historicalsupplypointchange',
            name='history_id',
            field=models.BigAutoField(editable=False, primary_key=True, serialize=False),
        ),
    ]

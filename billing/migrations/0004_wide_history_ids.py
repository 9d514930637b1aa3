from django.db import migrations, models

from common.migrations._operations import WidenId


class Migration(migrations.Migration):

    dependencies = [
        ('billing', '0003_lists_at_scale'),
    ]

    operations = [
        WidenId(
            model_name='historicalpayment',
            name='history_id',
            field=models.BigAutoField(editable=False, primary_key=True, serialize=False),
        ),
    ]

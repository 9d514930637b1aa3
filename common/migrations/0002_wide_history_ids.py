from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('common', '0001_initial'),
    ]

    # Not WidenId: the second table has a foreign key to the first, whose type SQLite changes only by copying the table.
    operations = [
        migrations.AlterField(
            model_name='historicaluser',
            name='history_id',
            field=models.BigAutoField(editable=False, primary_key=True, serialize=False),
        ),
        migrations.AlterField(
            model_name='historicaluser_groups',
            name='m2m_history_id',
            field=models.BigAutoField(editable=False, primary_key=True, serialize=False),
        ),
    ]

import django.db.models.deletion
from django.db import migrations, models
from django.db.models import Min


def note_arrivals(apps, schema_editor):
    """Batches and reads may be waiting at the upgrade. Until now, only its load says when a day was given."""
    Arrival, Quantity = (apps.get_model("settlement", name) for name in ("QuantityArrival", "DailyQuantity"))
    batches = apps.get_model("common", "Job").objects.filter(
        kind="submit-quantities", state__in=("waiting", "running", "failed")
    )
    reads = apps.get_model("settlement", "QueuedRead").objects.filter(closed_on=None, waiting=True)
    loaded = Quantity.objects.filter(basis="kwh")
    for since, quantities in (
        (batches.aggregate(first=Min("created_at"))["first"], loaded),
        (reads.aggregate(first=Min("load__at"))["first"], loaded.filter(site__in=reads.values("mprn"))),
    ):
        if since is None:
            continue
        rows = quantities.filter(load__at__gt=since)
        last = 0
        while page := list(rows.filter(pk__gt=last).order_by("pk").values_list("pk", "site", "gas_day", "load__at")[:10_000]):
            found = [Arrival(site_id=mprn, gas_day=day, at=at) for _, mprn, day, at in page]
            Arrival.objects.bulk_create(found, ignore_conflicts=True)
            last = page[-1][0]


class Migration(migrations.Migration):

    dependencies = [
        ('register', '0004_notified_on'),
        ('settlement', '0004_held_changes'),
    ]

    operations = [
        migrations.CreateModel(
            name='QuantityArrival',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('gas_day', models.DateField()),
                ('at', models.DateTimeField()),
                ('site', models.ForeignKey(db_column='mprn', db_constraint=False, db_index=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='register.supplypoint', verbose_name='MPRN')),
            ],
            options={
                'constraints': [models.UniqueConstraint(fields=('site', 'gas_day'), name='one_arrival_a_day')],
            },
        ),
        migrations.RunPython(note_arrivals, migrations.RunPython.noop),
    ]

"""The tables of a new database.

Django renders every related model again for each table that a migration adds, which takes many seconds and grows with
each release. An empty database has nothing to migrate, so its tables are made straight from the models.
`tests/pawl/test_schema.py` holds the two ways to the same result.
"""

from django.apps import apps
from django.db import connection
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder


def create_if_empty() -> None:
    if connection.introspection.table_names():
        return
    with connection.schema_editor() as editor:  # One transaction, on either database.
        editor.create_model(MigrationRecorder.Migration)
        for model in apps.get_models():
            if model._meta.managed and not model._meta.proxy:
                editor.create_model(model)
        record_every_migration()


def record_every_migration() -> None:
    recorder = MigrationRecorder(connection)
    for app, name in sorted(MigrationLoader(None).disk_migrations):
        recorder.record_applied(app, name)

import json
import subprocess
import sys

from tests.installation import Installation

DESCRIBE = """
import json, sys, django
django.setup()
from django.core.management import call_command
from django.db import connection
from billing import guards
from pawl.install import install
if sys.argv[1] == "migrated":
    call_command("migrate", verbosity=0)
install()
look, tables = connection.introspection, {}
with connection.cursor() as cursor:
    for table in look.table_names():
        columns = [(c.name, c.type_code, c.null_ok, c.collation) for c in look.get_table_description(cursor, table)]
        if table.startswith("auth_"):  # Django's own migrations give the ids of its link tables another width.
            columns = columns[1:]
        rules = [{**rule, "definition": None} for rule in look.get_constraints(cursor, table).values()]
        tables[table] = sorted(map(str, columns)), sorted(map(str, rules))
    cursor.execute("SELECT app, name FROM django_migrations ORDER BY 1, 2")
    print(json.dumps([tables, cursor.fetchall(), guards.missing(connection)]))
"""


def test_a_new_database_is_the_same_as_one_that_went_through_every_migration(tmp_path, request):
    found = {}
    for way in ("new", "migrated"):
        pawl = Installation(tmp_path / way)
        request.addfinalizer(pawl.drop)
        done = subprocess.run([sys.executable, "-c", DESCRIBE, way], env=pawl.env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        found[way] = json.loads(done.stdout)
    assert "billing_line" in found["new"][0]
    assert found["new"] == found["migrated"]

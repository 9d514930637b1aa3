"""Run in an empty installation: gives `pawl init` a released format, or none, and prints what came of it as JSON."""

import json
import sys

import django

django.setup()

from django.db import connection  # noqa: E402

from billing import guards  # noqa: E402
from billing.services.verification import tampering  # noqa: E402
from tests.billing.verification.tools import sql  # noqa: E402
from tests.pawl import releases  # noqa: E402


def schema():
    look, tables = connection.introspection, {}
    with connection.cursor() as cursor:
        for table in look.table_names():
            columns = [(c.name, c.type_code, c.null_ok, c.collation) for c in look.get_table_description(cursor, table)]
            if table.startswith("auth_"):  # Django's own migrations give the ids of its link tables another width.
                columns = columns[1:]
            rules = [{**rule, "definition": None} for rule in look.get_constraints(cursor, table).values()]
            tables[table] = sorted(map(str, columns)), sorted(map(str, rules))
        cursor.execute("SELECT app, name FROM django_migrations ORDER BY 1, 2")
        return [tables, cursor.fetchall(), guards.missing(connection)]


def upgraded(record):
    releases.restore(record)
    before = releases.stored_rows(record)
    releases.printed("init")
    after = releases.stored_rows(record)
    found = {"schema": schema(), "rows": sum(map(len, before.values()))}
    found["lost"] = {table: min(lost) for table, rows in before.items() if (lost := rows - after[table])}
    found["books"] = releases.read_books(record["books"], record["token"])
    kept = releases.printed("verify").split()[-1]
    found["commands"] = {command: releases.printed(command) for command in record["commands"]}
    found["later_books"] = releases.read_books(record["later_books"], record["token"])
    releases.printed(f"verify --seal {kept}")
    found["sealed"], found["after_tampering"] = int(kept.partition("-")[0]), tampered_with()
    return found


def tampered_with():
    """A second `pawl init` must not seal what was done since the first, even if the chain has been emptied."""
    sql("DELETE FROM billing_chainentry")
    releases.printed("init")
    return list(tampering.invoices())


def new():
    releases.printed("init")
    return {"schema": schema()}


if __name__ == "__main__":
    print(json.dumps(upgraded(releases.record_of(int(sys.argv[1]))) if sys.argv[1:] else new()))

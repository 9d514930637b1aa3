"""A database of each released format, as that release left it, and a way to read its books.

Each record in `tests/cases` was written by its own release, and is never made again. It has every row, what the reports
printed, and what the next commands came to. `record_release.py` writes the next one.

1. Nine sites with two months billed, and a correction waiting.
2. The demo with 55 sites. A billing run and a comparison are half done; a settlement and a batch of quantities wait.
"""

import gzip
import io
import json
import lzma
from functools import cache
from pathlib import Path

from django.conf import settings
from django.contrib.auth.models import User
from django.core.management import call_command
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.test import Client

from billing import guards

CASES = Path(__file__).parents[1] / "cases"
FORMATS = {1: "first-release.json.gz", 2: "second-release.json.xz"}


@cache
def record_of(format):
    path = CASES / FORMATS[format]
    record = json.loads((gzip if path.suffix == ".gz" else lzma).decompress(path.read_bytes()))
    if format == 1:  # It was written before a record named its commands.
        books = {f"report {name}": lines for name, lines in record["reports"].items()}
        then = {"bill 2026-01 --type amendment --as-of 2026-03-02": record["next"]}
        record |= {"files": {}, "token": "", "books": books, "commands": then, "later_books": {}}
    return record


def restore(record):
    """Fills an empty database, by the statements that the release itself ran, or else by its migrations."""
    if "schema" in record:
        statements = record["schema"][connection.vendor]
        _execute(statements["tables"])
        _insert(record["tables"])
        _execute(statements["triggers"])  # They would have refused the lines of issued invoices.
    else:
        MigrationExecutor(connection).migrate(list(dict(record["migrations"]).items()))
        _insert(record["tables"])
        guards.install(connection)
    for name, text in record["files"].items():
        path = settings.PAWL_HOME / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode("latin-1"))


def _execute(statements):
    with transaction.atomic(), connection.cursor() as cursor:
        for statement in statements:
            cursor.execute(statement)


def _insert(tables):
    with transaction.atomic(), connection.cursor() as cursor:
        for table, (columns, *rows) in tables.items():
            target = f"{table} ({_listed(columns)})"
            if connection.vendor != "postgresql":
                cursor.executemany(f"INSERT INTO {target} VALUES ({', '.join(['%s'] * len(columns))})", rows)
                continue
            with cursor.cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
            for serial in connection.introspection.get_sequences(cursor, table):
                cursor.execute(f"SELECT setval(%s, max({serial['column']})) FROM {table}", [serial["name"]])


def _listed(columns):
    return ", ".join(map(connection.ops.quote_name, columns))


def stored_rows(record):
    """What the database holds in the record's tables and columns."""
    with connection.cursor() as cursor:
        found = {}
        for table, (columns, *_) in record["tables"].items():
            cursor.execute(f"SELECT {_listed(columns)} FROM {table}")
            found[table] = set(map(repr, cursor.fetchall()))
        return found


def printed(command):
    out = io.StringIO()
    call_command(*command.split(), stdout=out, stderr=io.StringIO())
    return out.getvalue()


def read_books(names, token):
    """A name is a command or an address. It gives the lines of a CSV file, or else the API's JSON."""
    client = Client(SERVER_NAME="localhost", headers={"Authorization": f"Bearer {token}"})

    def read(name):
        if not name.startswith("/"):
            return printed(name).splitlines()
        if name.startswith("/admin/"):
            client.force_login(User.objects.filter(is_superuser=True).first())
        response = client.get(name)
        assert response.status_code == 200, name
        is_json = response["Content-Type"] == "application/json"
        return response.json() if is_json else response.getvalue().decode("utf-8-sig").splitlines()

    return {name: read(name) for name in names}

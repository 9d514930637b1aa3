"""Fills an empty database as the first release left it.

`tests/cases/first-release.json.gz` was written by that release, from nine sites with two months billed and a correction
waiting. It has every row, what the reports printed, and what the next amendment came to. It is never made again.
"""

import gzip
import json
from pathlib import Path

from django.core.management.color import no_style
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor

from billing import guards

RECORD = json.loads(gzip.decompress((Path(__file__).parents[1] / "cases" / "first-release.json.gz").read_bytes()))


def restore():
    last_of_each_app = list(dict(RECORD["migrations"]).items())
    state = MigrationExecutor(connection).migrate(last_of_each_app)
    with transaction.atomic(), connection.cursor() as cursor:
        for table, (columns, *rows) in RECORD["tables"].items():
            target = f"{table} ({', '.join(map(connection.ops.quote_name, columns))})"
            if connection.vendor == "postgresql":
                with cursor.cursor.copy(f"COPY {target} FROM STDIN") as copy:
                    for row in rows:
                        copy.write_row(row)
            else:
                cursor.executemany(f"INSERT INTO {target} VALUES ({', '.join(['%s'] * len(columns))})", rows)
        for statement in connection.ops.sequence_reset_sql(no_style(), state.apps.get_models(True)):
            cursor.execute(statement)
    guards.install(connection)

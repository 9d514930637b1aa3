"""Writes the record of a release for `releases.py`. Run it with that release's own code:

    python -m tests.pawl.record_release HOME PLAN RECORD

HOME is a small installation on SQLite whose day is frozen. PLAN is JSON: the secret of an API `token`, the names of the
`books` to read, the `commands` to give next, and the `later_books` to read after them. TEST_DATABASE_URL must be set.
"""

import json
import lzma
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.installation import Installation

SCHEMA = """
from django.db import connection
made = {"tables": [], "triggers": []}
def note(execute, sql, *rest):
    if sql.startswith(("CREATE", "ALTER")):
        made["triggers" if sql.startswith(("CREATE TRIGGER", "CREATE FUNCTION")) else "tables"].append(sql)
    return execute(sql, *rest)
with connection.execute_wrapper(note):
    releases.printed("init")
print(json.dumps(made))
"""
BOOKS = """
plan = json.load(open(sys.argv[1]))
plan["books"] = releases.read_books(plan["books"], plan["token"])
plan["commands"] = {command: releases.printed(command) for command in plan["commands"]}
plan["later_books"] = releases.read_books(plan["later_books"], plan["token"])
print(json.dumps(plan))
"""


def answer_of(installation, code, *arguments):
    start = "import json, sys, django\ndjango.setup()\nfrom tests.pawl import releases"
    argv = [sys.executable, "-c", start + code, *arguments]
    try:
        return json.loads(subprocess.run(argv, env=installation.env, stdout=subprocess.PIPE, check=True).stdout)
    finally:
        installation.drop()


def tables_of(installation):
    names = installation.query("SELECT name FROM sqlite_master WHERE type = 'table' AND name <> 'sqlite_sequence'")
    with installation.connect() as link:
        found = {name: link.execute(f"SELECT * FROM {name}") for (name,) in sorted(names)}
        return {name: [[column[0] for column in rows.description], *rows] for name, rows in found.items()}


def main(home, plan, target):
    with tempfile.TemporaryDirectory() as folder:
        copy = Installation(shutil.copytree(home, Path(folder) / "copy"), postgresql=False)
        files = [path for path in copy.home.glob("*/**/*") if path.is_file()]
        record = {
            "schema": {
                vendor: answer_of(Installation(Path(folder) / vendor, vendor == "postgresql"), SCHEMA)
                for vendor in ("sqlite", "postgresql")
            },
            "tables": tables_of(copy),
            "files": {str(path.relative_to(copy.home)): path.read_bytes().decode("latin-1") for path in files},
        }
        record |= answer_of(copy, BOOKS, plan)
    Path(target).write_bytes(lzma.compress(json.dumps(record, separators=(",", ":")).encode(), preset=9))


if __name__ == "__main__":
    main(*sys.argv[1:])

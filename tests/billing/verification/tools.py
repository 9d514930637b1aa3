"""Changing a test's own database behind Pawl's back, and reading what `pawl verify` makes of it."""

import io
from contextlib import suppress

from django.core.management import CommandError, call_command
from django.db import connection

from billing import guards


def sql(*statements):
    """As the database's owner could: the triggers are dropped, and put back."""
    connection.check_constraints()  # PostgreSQL alters no table that has checks pending.
    guards.remove(connection)
    with connection.cursor() as cursor:
        for statement in statements:
            cursor.execute(statement)
            assert cursor.rowcount, statement
    connection.check_constraints()
    guards.install(connection)


def verified(*arguments):
    """What it printed. It must fail exactly when it names a problem."""
    out, passed = io.StringIO(), False
    with suppress(CommandError):
        call_command("verify", *arguments, stdout=out, stderr=io.StringIO())
        passed = True
    assert passed == ("\n  " not in out.getvalue()), out.getvalue()
    return out.getvalue()


def problems(*arguments):
    return [line.strip() for line in verified(*arguments).splitlines() if line.startswith("  ")]


def seal():
    return verified().splitlines()[-1].removeprefix("Seal: ")

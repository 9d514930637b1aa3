"""Triggers by which the database itself refuses to change an issued invoice or its lines.

They are put in place after every `migrate` rather than by a migration, because SQLite loses a table's triggers
whenever a migration rebuilds it.
"""

from typing import Any

from django.db import connections, transaction
from django.db.backends.base.base import BaseDatabaseWrapper

MESSAGE = "An issued invoice and its lines never change."

_REFUSE = f"RAISE EXCEPTION '{MESSAGE}' USING ERRCODE = 'integrity_constraint_violation'"
_ISSUED = "SELECT 1 FROM billing_invoice i WHERE i.sequence IS NOT NULL"

# An invoice takes its type and its month from its run.
_RUN_CHANGED = (
    "OLD.state = 'issued' AND (NEW.id, NEW.type, NEW.month, NEW.state) <> (OLD.id, OLD.type, OLD.month, OLD.state)"
)


def _postgresql(table: str, when: str, condition: str, scope: str = "FOR EACH STATEMENT") -> tuple[str, str]:
    body = f"BEGIN IF {condition} THEN {_REFUSE}; END IF; RETURN NULL; END"
    return f"{when} ON {table} {scope}", body


def _lines_issued(rows: str) -> str:
    return f"EXISTS ({_ISSUED} AND i.id IN (SELECT invoice_id FROM {rows}))"


# Lines are judged a statement at a time, so that COPY stays fast.
POSTGRESQL = {
    "guard_invoice": _postgresql(
        "billing_invoice", "AFTER UPDATE OR DELETE", "OLD.sequence IS NOT NULL", "FOR EACH ROW"
    ),
    "guard_invoice_truncate": _postgresql("billing_invoice", "BEFORE TRUNCATE", f"EXISTS ({_ISSUED})"),
    "guard_run_update": _postgresql("billing_run", "AFTER UPDATE", _RUN_CHANGED, "FOR EACH ROW"),
    "guard_run_delete": _postgresql("billing_run", "AFTER DELETE", "OLD.state = 'issued'", "FOR EACH ROW"),
    "guard_line_truncate": _postgresql("billing_line", "BEFORE TRUNCATE", f"EXISTS ({_ISSUED})"),
    "guard_line_insert": _postgresql(
        "billing_line", "AFTER INSERT", _lines_issued("fresh"), "REFERENCING NEW TABLE AS fresh FOR EACH STATEMENT"
    ),
    "guard_line_update": _postgresql(
        "billing_line",
        "AFTER UPDATE",
        f"{_lines_issued('stale')} OR {_lines_issued('fresh')}",
        "REFERENCING OLD TABLE AS stale NEW TABLE AS fresh FOR EACH STATEMENT",
    ),
    "guard_line_delete": _postgresql(
        "billing_line", "AFTER DELETE", _lines_issued("stale"), "REFERENCING OLD TABLE AS stale FOR EACH STATEMENT"
    ),
}

# OR REPLACE deletes a row in its way without firing a delete trigger, so a new row may not collide with an issued one.
_REPLACES_INVOICE = (
    f"EXISTS ({_ISSUED} AND (i.id = NEW.id OR i.sequence = NEW.sequence OR i.number = NEW.number"
    " OR (i.run_id = NEW.run_id AND i.shipper_id = NEW.shipper_id AND i.network_id = NEW.network_id)))"
)
_ENTERS_INVOICE = (
    f"EXISTS ({_ISSUED} AND i.id = NEW.invoice_id)"
    f" OR (NEW.id > 0 AND EXISTS ({_ISSUED} AND i.id = (SELECT invoice_id FROM billing_line WHERE id = NEW.id)))"
)
_LEAVES_INVOICE = f"EXISTS ({_ISSUED} AND i.id = OLD.invoice_id)"
_RUN_IN_THE_WAY = (
    "SELECT 1 FROM billing_run r WHERE r.state = 'issued' AND (r.id = NEW.id OR r.job_id = NEW.job_id"
    " OR (r.type = NEW.type AND r.month = NEW.month AND NEW.state <> 'discarded'))"
)
SQLITE = {
    "guard_run_insert": f"INSERT ON billing_run WHEN EXISTS ({_RUN_IN_THE_WAY})",
    "guard_run_update": f"UPDATE ON billing_run WHEN {_RUN_CHANGED} OR EXISTS ({_RUN_IN_THE_WAY} AND r.id <> OLD.id)",
    "guard_run_delete": "DELETE ON billing_run WHEN OLD.state = 'issued'",
    "guard_invoice_insert": f"INSERT ON billing_invoice WHEN {_REPLACES_INVOICE}",
    "guard_invoice_update": f"UPDATE ON billing_invoice WHEN OLD.sequence IS NOT NULL OR {_REPLACES_INVOICE}",
    "guard_invoice_delete": "DELETE ON billing_invoice WHEN OLD.sequence IS NOT NULL",
    "guard_line_insert": f"INSERT ON billing_line WHEN {_ENTERS_INVOICE}",
    "guard_line_update": f"UPDATE ON billing_line WHEN {_LEAVES_INVOICE} OR {_ENTERS_INVOICE}",
    "guard_line_delete": f"DELETE ON billing_line WHEN {_LEAVES_INVOICE}",
}


def install(connection: BaseDatabaseWrapper) -> None:
    with transaction.atomic(using=connection.alias), connection.cursor() as cursor:
        remove(connection)
        if connection.vendor == "postgresql":
            for name, (trigger, body) in POSTGRESQL.items():
                cursor.execute(f"CREATE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS $${body}$$")
                cursor.execute(f"CREATE TRIGGER {name} {trigger} EXECUTE FUNCTION {name}()")
        else:
            for name, trigger in SQLITE.items():
                cursor.execute(f"CREATE TRIGGER {name} BEFORE {trigger} BEGIN SELECT RAISE(ABORT, '{MESSAGE}'); END")


def remove(connection: BaseDatabaseWrapper) -> None:
    with connection.cursor() as cursor:
        for name in _names(connection):
            is_postgresql = connection.vendor == "postgresql"
            cursor.execute(
                f"DROP FUNCTION IF EXISTS {name} CASCADE" if is_postgresql else f"DROP TRIGGER IF EXISTS {name}"
            )


def missing(connection: BaseDatabaseWrapper) -> list[str]:
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("SELECT tgname FROM pg_trigger WHERE tgenabled <> 'D'")
        else:
            cursor.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'")
        return sorted(set(_names(connection)) - {name for (name,) in cursor.fetchall()})


def _names(connection: BaseDatabaseWrapper) -> list[str]:
    return list(POSTGRESQL if connection.vendor == "postgresql" else SQLITE)


def before_migrate(using: str, plan: Any = None, **_: Any) -> None:
    # SQLite cannot rebuild a table that another table's trigger names.
    if plan and connections[using].vendor == "sqlite":
        remove(connections[using])


def after_migrate(using: str, **_: Any) -> None:
    if "billing_line" in connections[using].introspection.table_names():
        install(connections[using])

"""Django's PostgreSQL backend, made safe behind a pooler such as PgBouncer.

A pooler in transaction mode may give each transaction another connection to the server. So behind one, nothing is left
on a connection between transactions: no setting, and no open cursor. Pawl's locks always end with their transaction.
"""

import pickle
from collections.abc import Callable
from contextlib import suppress
from tempfile import SpooledTemporaryFile
from typing import Any

from django.db import transaction
from django.db.backends.postgresql import base

from common.connections import apply_settings

_ROWS_PER_FETCH = 2_000
_BYTES_IN_MEMORY = 4 * 2**20


class DatabaseWrapper(base.DatabaseWrapper):
    behind_pooler = False

    def init_connection_state(self) -> None:
        super().init_connection_state()
        with self.wrap_database_errors:
            # A pooler makes up the process id that it gives its client, having no one process to name.
            (process,) = self.connection.execute("SELECT pg_backend_pid()").fetchone()
        self.behind_pooler = process != self.connection.info.backend_pid

    def set_autocommit(self, autocommit: bool, force_begin_transaction_with_broken_autocommit: bool = False) -> None:
        """`atomic` begins a transaction by turning autocommit off."""
        super().set_autocommit(autocommit, force_begin_transaction_with_broken_autocommit)
        if self.behind_pooler and not autocommit:
            try:
                apply_settings(self, "LOCAL")
            except BaseException:
                self.close()  # `atomic` has not been entered, so nothing else would end the transaction.
                raise

    def chunked_cursor(self) -> Any:
        """What `QuerySet.iterator` reads from."""
        if self.get_autocommit() and self.behind_pooler:
            return _SpooledCursor(self.alias, super().chunked_cursor)
        return super().chunked_cursor()


class _SpooledCursor:
    """Reads a whole result within one transaction, and keeps it in a temporary file until it is asked for.

    Django's own answer, DISABLE_SERVER_SIDE_CURSORS, would hold a report of millions of rows in memory. Keeping the
    transaction open instead would deny a connection to everyone else for as long as a slow download lasts.
    """

    def __init__(self, alias: str, server_side_cursor: Callable[[], Any]) -> None:
        self.alias, self.server_side_cursor = alias, server_side_cursor
        self.file = SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115
        self.rows: list[Any] = []

    def execute(self, sql: str, params: Any = None) -> None:
        with transaction.atomic(using=self.alias), self.server_side_cursor() as cursor:
            cursor.execute(sql, params)
            while rows := cursor.fetchmany(_ROWS_PER_FETCH):
                pickle.dump(rows, self.file)
        self.file.seek(0)

    def fetchmany(self, size: int) -> list[Any]:
        with suppress(EOFError):
            while len(self.rows) < size:
                self.rows += pickle.load(self.file)
        taken, self.rows = self.rows[:size], self.rows[size:]
        return taken

    def close(self) -> None:
        self.file.close()

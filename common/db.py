"""The few things that PostgreSQL and SQLite do differently: bulk writes, and locks."""

import io
import zlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, TypeVar

import polars as pl
from django.core.exceptions import EmptyResultSet
from django.db import connection, models

T = TypeVar("T")

SITES_PER_QUERY = 5_000
"""Keeps an IN list well inside SQLite's limit on parameters."""


def chunked(items: Iterable[T], size: int = SITES_PER_QUERY) -> Iterator[list[T]]:
    iterator = iter(items)
    while chunk := list(islice(iterator, size)):
        yield chunk


def lock(name: str, *, shared: bool = False) -> None:
    """Hold a named lock until the transaction ends. On SQLite the transaction already excludes other writers."""
    if not connection.in_atomic_block:
        raise RuntimeError(f"The lock {name!r} needs a transaction.")
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute(f"SELECT pg_advisory_xact_lock{'_shared' * shared}(%s)", [zlib.crc32(name.encode())])


def lock_facts(*, shared: bool = False) -> None:
    """Writers of facts take turns, and a reader that needs one consistent view of them shares the lock.

    Take it before any other lock, so that locks are always taken in one order.
    """
    lock("facts", shared=shared)


def fetch(queryset: models.QuerySet[Any, Any]) -> list[tuple[Any, ...]]:
    """A `values_list` query's rows as they are stored, without Django's conversion of each value."""
    try:
        sql, params = queryset.query.sql_with_params()
    except EmptyResultSet:
        return []
    with connection.cursor() as cursor:
        cursor.execute(sql, params)
        return cursor.fetchall()


def column_of(model: type[models.Model], field: str) -> str:
    return connection.ops.quote_name(getattr(model._meta.get_field(field), "column"))  # noqa: B009


def _target(model: type[models.Model], fields: Sequence[str]) -> str:
    return f"{model._meta.db_table} ({', '.join(column_of(model, field) for field in fields)})"


def insert_rows(model: type[models.Model], fields: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write values as they are stored, by COPY or `executemany`. Field defaults and `save()` are skipped."""
    with connection.cursor() as cursor, connection.wrap_database_errors:
        if connection.vendor == "postgresql":
            with cursor.cursor.copy(f"COPY {_target(model, fields)} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
        else:
            cursor.cursor.executemany(
                f"INSERT INTO {_target(model, fields)} VALUES ({', '.join(['%s'] * len(fields))})", rows
            )


def insert_frame(model: type[models.Model], frame: pl.DataFrame) -> None:
    """As `insert_rows`, from a frame whose columns are named after the fields."""
    if connection.vendor != "postgresql":
        insert_rows(model, frame.columns, frame.with_columns(pl.col(pl.Date).cast(pl.String)).iter_rows())
        return
    buffer = io.BytesIO()
    frame.write_csv(buffer, include_header=False, quote_style="non_numeric")
    statement = f"COPY {_target(model, frame.columns)} FROM STDIN (FORMAT csv)"
    with connection.cursor() as cursor, connection.wrap_database_errors, cursor.cursor.copy(statement) as copy:
        copy.write(buffer.getbuffer())


def update_rows(model: type[models.Model], fields: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """Each row holds the stored values of `fields`, and then its primary key."""
    assignments = ", ".join(f"{column_of(model, field)} = %s" for field in fields)
    with connection.cursor() as cursor:
        cursor.executemany(
            f"UPDATE {model._meta.db_table} SET {assignments} WHERE {column_of(model, model._meta.pk.name)} = %s", rows
        )

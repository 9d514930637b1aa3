"""The few things that PostgreSQL and SQLite do differently: bulk reads and writes, and locks."""

import io
import json
import zlib
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any, TypeVar

import polars as pl
from django.core.exceptions import EmptyResultSet
from django.db import connection, models, transaction

T = TypeVar("T")
Schema = Mapping[str, Any]
"""The polars type of each column."""

SITES_PER_QUERY = 5_000
"""Keeps an IN list well inside SQLite's limit on parameters."""

_ROWS_PER_COPY = 20_000
_ROWS_PER_INSERT = 100
_ROWS_WORTH_ANALYSING = 10_000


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


def try_lock(name: str) -> bool:
    """As `lock`, but says False rather than wait."""
    if connection.vendor != "postgresql":
        return True
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_xact_lock(%s)", [zlib.crc32(name.encode())])
        return bool(cursor.fetchone()[0])


@contextmanager
def snapshot() -> Iterator[None]:
    """A transaction that cannot write, sees one state of the database, and holds up no writer.

    Inside another transaction it adds nothing.
    """
    if connection.in_atomic_block:
        yield
    elif connection.vendor == "postgresql":
        # Said with the BEGIN. `SET TRANSACTION` must come first, and behind a pooler Pawl's own settings do.
        from psycopg import IsolationLevel  # Slow to import, and SQLite never needs it.

        connection.ensure_connection()
        session = connection.connection
        before = session.isolation_level, session.read_only
        with connection.wrap_database_errors:
            session.isolation_level, session.read_only = IsolationLevel.REPEATABLE_READ, True
        try:
            with transaction.atomic():
                yield
        finally:
            if not session.closed:
                session.isolation_level, session.read_only = before
    else:
        with connection.cursor() as cursor:
            cursor.execute("PRAGMA query_only = ON")
        sqlite: Any = connection
        usual, sqlite.transaction_mode = sqlite.transaction_mode, "DEFERRED"
        try:
            with transaction.atomic():
                yield
        finally:
            sqlite.transaction_mode = usual
            with connection.cursor() as cursor:
                cursor.execute("PRAGMA query_only = OFF")


def fetch(queryset: models.QuerySet[Any, Any]) -> list[tuple[Any, ...]]:
    """A `values_list` query's rows as they are stored, without Django's conversion of each value."""
    try:
        sql, params = queryset.query.sql_with_params()
    except EmptyResultSet:
        return []
    with connection.cursor() as cursor:
        cursor.execute(sql, params)
        return cursor.fetchall()


def fetch_frame(query: models.QuerySet[Any, Any] | tuple[str, Sequence[Any]], schema: Schema) -> pl.DataFrame:
    """A chunk of rows as a frame: from SQL with its parameters, or from a `values_list` query in the schema's order.

    Any other queryset gives the fields that the schema names. Each column comes as one JSON array, so that no Python
    object is made for a row.
    """
    if isinstance(query, models.QuerySet):
        try:
            query = (query.values_list(*schema) if query.query.default_cols else query).query.sql_with_params()
        except EmptyResultSet:
            return pl.DataFrame(schema=schema)
    names = [f"c{place}" for place in range(len(schema))]
    gather = "COALESCE(json_agg({})::text, '[]')" if connection.vendor == "postgresql" else "json_group_array({})"
    with connection.cursor() as cursor:
        cursor.execute(
            f"WITH found ({', '.join(names)}) AS ({query[0]}) SELECT {', '.join(map(gather.format, names))} FROM found",
            query[1],
        )
        arrays = cursor.fetchone()
    return pl.DataFrame([_decoded(name, text, schema[name]) for name, text in zip(schema, arrays, strict=True)])


def _decoded(name: str, text: str, dtype: Any) -> pl.Series:
    if text == "[]":
        return pl.Series(name, [], dtype)
    sent_as = pl.String if dtype == pl.Date else dtype
    if dtype == pl.Boolean and connection.vendor != "postgresql":
        sent_as = pl.Int64
    values = pl.Series(name, [text]).str.json_decode(pl.List(sent_as))[0].alias(name)
    return values.str.to_date("%Y-%m-%d") if dtype == pl.Date else values.cast(dtype)


def among(field: str, values: Collection[str] | Collection[int]) -> models.Q:
    """As `field__in`, for any number of MPRNs or ids: they go as one parameter, which Django need not look through.

    The bounds keep the database to that stretch of its index, even when it has no statistics.
    """
    listed = values.to_list() if isinstance(values, pl.Series) else list(values)
    if not listed:
        return models.Q(pk__in=[])
    bounds = {f"{field}__gte": min(listed), f"{field}__lte": max(listed)}
    return models.Q(_Among(models.F(field), json.dumps(listed, ensure_ascii=False)), **bounds)


class _Among(models.Lookup[str]):
    prepare_rhs = False

    def as_sql(self, compiler: Any, connection: Any) -> Any:
        column, params = self.process_lhs(compiler, connection)
        if connection.vendor == "postgresql":
            return f"{column} = ANY(%s)", (*params, "{" + self.rhs[1:-1] + "}")
        return f"{column} IN (SELECT value FROM json_each(%s))", (*params, self.rhs)


def analyse(model: type[models.Model], written: int) -> None:
    """After many rows were written, PostgreSQL would plan for the table as it was, until autovacuum came round."""
    if connection.vendor == "postgresql" and written >= _ROWS_WORTH_ANALYSING:
        with connection.cursor() as cursor:
            cursor.execute(f"ANALYZE (SKIP_LOCKED) {model._meta.db_table}")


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
    if frame.is_empty():
        return
    # SQLite's driver takes several times as long over a None or a bool as over a number.
    frame = frame.drop(column.name for column in frame if column.null_count() == frame.height)
    target = _target(model, frame.columns)
    with connection.cursor() as cursor, connection.wrap_database_errors:
        if connection.vendor != "postgresql":
            plain = frame.with_columns(pl.col(pl.Date).cast(pl.String), pl.col(pl.Boolean).cast(pl.Int8))
            for part in plain.iter_slices(_ROWS_PER_COPY):
                _insert_many(target, part)
            return
        # The server stores one part while the next is being written out.
        with cursor.cursor.copy(f"COPY {target} FROM STDIN (FORMAT csv)") as copy:
            for part in frame.iter_slices(_ROWS_PER_COPY):
                buffer = io.BytesIO()
                part.write_csv(buffer, include_header=False, quote_style="non_numeric")
                copy.write(buffer.getbuffer())


def numbered(model: type[models.Model], frame: pl.DataFrame) -> pl.DataFrame:
    """Give many new rows their ids at once, which saves PostgreSQL a fifth of a COPY. Nobody else may be adding any."""
    if connection.vendor != "postgresql" or not model._meta.auto_field or frame.height < _ROWS_PER_INSERT:
        return frame
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT setval(ids, nextval(ids) + %s) FROM pg_get_serial_sequence(%s, 'id') ids",
            [frame.height - 1, model._meta.db_table],
        )
        after = cursor.fetchone()[0] + 1
    return frame.with_columns(id=pl.int_range(after - frame.height, after))


def _insert_many(target: str, frame: pl.DataFrame) -> None:
    """Many rows to a statement: SQLite then opens the table and its indexes, and counts its ids, once for them all."""
    width = frame.width
    values: list[Any] = [None] * (width * frame.height)
    for place, column in enumerate(frame.iter_columns()):
        values[place::width] = column.to_list()
    row = f"({', '.join('?' * width)})"
    for start in range(0, len(values), width * _ROWS_PER_INSERT):
        some = values[start : start + width * _ROWS_PER_INSERT]
        connection.connection.execute(f"INSERT INTO {target} VALUES {', '.join([row] * (len(some) // width))}", some)


def update_rows(model: type[models.Model], fields: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """Each row holds the stored values of `fields`, and then its primary key."""
    assignments = ", ".join(f"{column_of(model, field)} = %s" for field in fields)
    with connection.cursor() as cursor:
        cursor.executemany(
            f"UPDATE {model._meta.db_table} SET {assignments} WHERE {column_of(model, model._meta.pk.name)} = %s", rows
        )

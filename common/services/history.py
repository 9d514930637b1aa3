"""Writes django-simple-history's records for rows that were stored in bulk."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from django.contrib.auth.models import User
from django.db import connection, models

from common.db import chunked, column_of
from common.models import Fact, Load
from common.signals import history_written

M = TypeVar("M", bound=models.Model)

ADDED, CHANGED, REMOVED = "+", "~", "-"


@contextmanager
def _announced(model: type[Fact]) -> Iterator[None]:
    """Goes round whatever writes history in bulk. The caller holds the lock on facts, so the newer rows are its own."""
    if not history_written.has_listeners(model):
        yield
        return
    last = model.history.aggregate(last=models.Max("history_id"))["last"] or 0
    yield
    history_written.send(model, entries=model.history.filter(history_id__gt=last))


def sign(instance: M, user: User | None, reason: str) -> M:
    """Name the author and the reason of the instance's next save or delete."""
    vars(instance).update(_history_user=user, _change_reason=reason)
    return instance


def record_added(model: type[Fact], load: Load) -> None:
    if not model.numerous:
        record_origin_where(model, "fact.load_id = %s", [load.pk])


def record_origin(model: type[Fact], keys: Sequence[Any]) -> None:
    """Before rows change, make sure that the history holds what they were."""
    for chunk in chunked(keys):
        record_origin_where(model, _is_one_of(model, chunk), chunk)


def record_changed(model: type[Fact], keys: Sequence[Any]) -> None:
    for chunk in chunked(keys):
        _record(model, CHANGED, _is_one_of(model, chunk), chunk)


def remove(model: type[Fact], keys: Sequence[Any], load: Load) -> None:
    """Take rows out in a load's name. They stay in the history."""
    for chunk in chunked(keys):
        remove_where(model, _is_one_of(model, chunk), chunk, load)


def record_origin_where(model: type[Fact], where: str, params: Sequence[Any]) -> int:
    """As `record_origin`, for the rows that meet an SQL condition on `fact`. Gives how many records it wrote."""
    return _record(model, ADDED, f"{where} AND {_has_no_history(model)}", params)


def remove_where(model: type[Fact], where: str, params: Sequence[Any], load: Load) -> int:
    """As `remove`, for the rows that meet an SQL condition on `fact`. Gives how many there were."""
    record_origin_where(model, where, params)
    _record(model, REMOVED, where, params, load)
    with connection.cursor() as cursor:
        cursor.execute(f"DELETE FROM {model._meta.db_table} AS fact WHERE {where}", params)
        return cursor.rowcount


def repeat(model: type[Fact], change: str, records: str, load: Load) -> int:
    """Record in a load's name the values of earlier records, whose ids the SQL `records` selects."""
    return _record(model, change, f"fact.history_id IN ({records})", [], load, model.history.model)


def same_row_and_load(key: str, record: str, other: str) -> str:
    """In SQL. The + 0 keeps SQLite off the index of loads, by which it would read a whole load for each row."""
    return f"{record}.{key} = {other}.{key} AND {record}.load_id + 0 = {other}.load_id"


def _is_one_of(model: type[Fact], keys: Sequence[Any]) -> str:
    return f"fact.{column_of(model, model._meta.pk.name)} IN ({', '.join(['%s'] * len(keys))})"


def _has_no_history(model: type[Fact]) -> str:
    """By its present load, since a row whose key is a code may have been here before."""
    key, table = column_of(model, model._meta.pk.name), model.history.model._meta.db_table
    return f"NOT EXISTS (SELECT 1 FROM {table} past WHERE {same_row_and_load(key, 'past', 'fact')})"


def _record(
    model: type[Fact],
    change: str,
    where: str,
    params: Sequence[Any],
    load: Load | None = None,
    source: type[models.Model] | None = None,
) -> int:
    """In the name of `load`, or else of each row's own."""
    columns = [column_of(model, field.name) for field in model._meta.concrete_fields if field.name != "load"]
    with _announced(model), connection.cursor() as cursor:
        cursor.execute(
            f"""
            INSERT INTO {model.history.model._meta.db_table}
                ({", ".join(columns)}, load_id, history_type, history_date, history_user_id, history_change_reason)
            SELECT {", ".join(f"fact.{column}" for column in columns)}, arrival.id, %s, arrival.at, arrival.user_id,
                CASE arrival.reason WHEN '' THEN arrival.source ELSE arrival.reason END
            FROM {(source or model)._meta.db_table} fact
            JOIN {Load._meta.db_table} arrival ON arrival.id = {load.pk if load else "fact.load_id"}
            WHERE {where}
            """,
            [change, *params],
        )
        return cursor.rowcount

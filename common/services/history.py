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

ADDED, CHANGED = "+", "~"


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
        _record(model, ADDED, f"fact.load_id = %s AND {_has_no_history(model)}", [load.pk])


def record_origin(model: type[Fact], keys: Sequence[Any]) -> None:
    """Before rows change, make sure that the history holds what they were."""
    for chunk in chunked(keys):
        _record(model, ADDED, f"{_is_one_of(model, chunk)} AND {_has_no_history(model)}", chunk)


def record_changed(model: type[Fact], keys: Sequence[Any]) -> None:
    for chunk in chunked(keys):
        _record(model, CHANGED, _is_one_of(model, chunk), chunk)


def _is_one_of(model: type[Fact], keys: Sequence[Any]) -> str:
    return f"fact.{column_of(model, model._meta.pk.name)} IN ({', '.join(['%s'] * len(keys))})"


def _has_no_history(model: type[Fact]) -> str:
    key = column_of(model, model._meta.pk.name)
    return f"NOT EXISTS (SELECT 1 FROM {model.history.model._meta.db_table} past WHERE past.{key} = fact.{key})"


def _record(model: type[Fact], change: str, where: str, params: Sequence[Any]) -> None:
    columns = [column_of(model, field.name) for field in model._meta.concrete_fields]
    with _announced(model), connection.cursor() as cursor:
        cursor.execute(
            f"""
            INSERT INTO {model.history.model._meta.db_table}
                ({", ".join(columns)}, history_type, history_date, history_user_id, history_change_reason)
            SELECT {", ".join(f"fact.{column}" for column in columns)}, %s, arrival.at, arrival.user_id,
                CASE arrival.reason WHEN '' THEN arrival.source ELSE arrival.reason END
            FROM {model._meta.db_table} fact JOIN {Load._meta.db_table} arrival ON arrival.id = fact.load_id
            WHERE {where}
            """,
            [change, *params],
        )

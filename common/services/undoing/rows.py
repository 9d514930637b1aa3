"""Puts back, from their history, the rows of one table that some loads wrote. It all stays in the database."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

from django.db import connection, models
from django.db.models import Min, QuerySet
from django.db.models.expressions import RawSQL

from common import db
from common.models import Fact, Load
from common.services import history


class Counts(NamedTuple):
    removed: int
    restored: int
    returned: int


@dataclass(frozen=True)
class Shape:
    """What must be known of a table to put its rows back. The conditions are SQL, with `{row}` for the row's name."""

    model: type[Fact]
    key: Sequence[str]
    """The fields that no two rows share."""
    unrecorded: Collection[str] = ()
    """Fields that Pawl rewrites with no record in the history. A difference in one is not a change."""
    kept: Collection[str] = ()
    """Those of them that a row keeps when it goes back."""
    derived: str = "1 = 0"
    """Rows that Pawl works out again. One counts as no row at all."""
    gives_way: str = "1 = 0"
    """Rows that only stand in for one that is missing, and make room when it returns."""


class Reversed:
    """The rows of a table that an undo concerns, listed in a temporary table.

    For each row's `id`, that has two records of the history: `wrote`, as the loads left it, and `was`, as they found
    it. `was` is null if they found no row.
    """

    def __init__(self, shape: Shape, loads: Sequence[int]) -> None:
        self.shape, self.model = shape, shape.model
        self._loads = ", ".join(str(int(load)) for load in loads)
        self._facts, self._history = self.model._meta.db_table, self.model.history.model._meta.db_table
        self._list = f"undo_{self._facts}"
        self._id = self._column(self.model._meta.pk.name)
        self._joined = (
            f"{self._list} undo JOIN {self._history} wrote ON wrote.history_id = undo.wrote "
            f"LEFT JOIN {self._facts} fact ON fact.{self._id} = undo.id"
        )

    @contextmanager
    def listed(self) -> Iterator[bool]:
        """Says whether there are any. If the block fails, the rollback takes the list away."""
        recorded = history.record_origin_where(self.model, f"fact.load_id IN ({self._loads})", [])
        db.analyse(self.model.history.model, recorded)
        key, past = self._id, self._history
        # A row that was voided by an earlier release went under the number of the load that had brought it.
        brought = (
            f"SELECT 1 FROM {past} same WHERE {history.same_row_and_load(key, 'same', 'own')} "
            "AND same.history_type <> '-'"
        )
        _run(
            f"""
            CREATE TEMPORARY TABLE {self._list} AS
            WITH span AS (
                SELECT own.{key} AS id, MIN(own.history_id) AS earliest, MAX(own.history_id) AS latest FROM {past} own
                WHERE own.load_id IN ({self._loads}) AND (own.history_type <> '-' OR NOT EXISTS ({brought}))
                GROUP BY own.{key}
            ), ends AS (
                SELECT span.id, span.latest, MAX(older.history_id) AS previous FROM span
                LEFT JOIN {past} older ON older.{key} = span.id AND older.history_id < span.earliest
                GROUP BY span.id, span.latest
            )
            SELECT ends.id, ends.latest AS wrote, was.history_id AS was, wrote.history_type = '-' AS voided FROM ends
            JOIN {past} wrote ON wrote.history_id = ends.latest
            LEFT JOIN {past} was ON was.history_id = ends.previous AND was.history_type <> '-'
            WHERE (wrote.history_type <> '-' AND {self._is_given("wrote")}) OR ({self._is_given("was")})
            """
        )
        count = _run(f"SELECT COUNT(*) FROM {self._list}")[0][0]
        if count and connection.vendor == "postgresql":
            _run(f"ANALYZE {self._list}")
        yield bool(count)
        _run(f"DROP TABLE {self._list}")

    def versions(self) -> QuerySet[Any]:
        """The records of each row on both sides of the undo."""
        return self._records(f"SELECT wrote FROM {self._list} UNION ALL SELECT was FROM {self._list}")

    def written(self) -> QuerySet[Any]:
        """The records of the rows as the loads left them."""
        return self._records(f"SELECT wrote FROM {self._list}")

    def put_back(self) -> QuerySet[Any]:
        """The records of the rows as the undo leaves them."""
        return self._records(f"SELECT was FROM {self._list}")

    def removed(self) -> QuerySet[Any]:
        """The records of the rows that go."""
        return self._records(f"SELECT wrote FROM {self._list} WHERE was IS NULL")

    def stored(self) -> QuerySet[Any]:
        """The rows themselves, as they are when this is asked."""
        return self.model._default_manager.filter(pk__in=RawSQL(f"SELECT id FROM {self._list}", []))

    def earliest(self, of: str, day: str, *conditions: Any) -> dict[str, date]:
        """The first `day` for each value of the field `of`, on either side."""
        return dict(self.versions().filter(*conditions).values_list(of).annotate(first=Min(day)).order_by(of))

    def changed_since(self) -> QuerySet[Any]:
        """The latest records of the rows that are not as the loads left them. A change that was undone is none."""
        compared = [name for name in self._fields() if name not in (*self.shape.unrecorded, "load")]
        by_undo = f"SELECT id FROM {Load._meta.db_table} WHERE undoes_id IS NOT NULL"
        same = (
            f"fact.{self._id} IS NOT NULL AND {self._equal('fact', 'wrote', compared)} "
            f"AND (fact.load_id IN ({self._loads}) OR fact.load_id IN ({by_undo}))"
        )
        changed = (
            f"SELECT undo.id FROM {self._joined} WHERE CASE WHEN NOT undo.voided AND {self._is_given('wrote')} "
            f"THEN NOT COALESCE({same}, FALSE) ELSE {self._is_given('fact')} END"
        )
        return self._records(
            f"SELECT MAX(history_id) FROM {self._history} WHERE {self._id} IN ({changed}) GROUP BY {self._id}"
        )

    def in_the_way(self) -> QuerySet[Any]:
        """The rows that have since taken the key of one that would return."""
        rivals = f"{self._rivals()} AND NOT ({self.shape.gives_way.format(row='rival')})"
        staying = f"{rivals} EXCEPT SELECT id FROM {self._list} WHERE was IS NULL"
        return self.model._default_manager.filter(pk__in=RawSQL(staying, []))

    def without_past(self) -> QuerySet[Any]:
        """The records of corrected rows whose earlier values were never recorded."""
        first = f"SELECT 1 FROM {self._history} added WHERE added.{self._id} = undo.id AND added.history_type = '+'"
        return self._records(f"SELECT wrote FROM {self._list} undo WHERE was IS NULL AND NOT EXISTS ({first})")

    def reverse(self, load: Load) -> Counts:
        """Write it all in the name of `load`."""
        key, listed = self._id, self._list
        going = f"fact.{key} IN (SELECT id FROM {listed} WHERE was IS NULL)"
        removed = history.remove_where(self.model, going, [], load)
        removed += history.remove_where(self.model, f"fact.{key} IN ({self._rivals()})", [], load)

        staying = f"SELECT id FROM {listed} WHERE was IS NOT NULL"
        history.record_origin_where(self.model, f"fact.{key} IN ({staying})", [])
        last = _run(f"SELECT COALESCE(MAX(history_id), 0) FROM {self._history}")[0][0]
        earlier = f"SELECT undo.was FROM {listed} undo LEFT JOIN {self._facts} here ON here.{key} = undo.id WHERE "
        restored = history.repeat(self.model, history.CHANGED, f"{earlier} here.{key} IS NOT NULL", load)
        returned = history.repeat(self.model, history.ADDED, f"{earlier} here.{key} IS NULL", load)
        new = f"new.history_id > {last}"
        for column in map(self._column, self.shape.kept):
            _run(
                f"UPDATE {self._history} AS new SET {column} = fact.{column} FROM {self._facts} fact "
                f"WHERE {new} AND fact.{key} = new.{key}"
            )
        columns = [self._column(name) for name in self._fields()]
        _run(
            f"UPDATE {self._facts} AS fact SET {', '.join(f'{one} = new.{one}' for one in columns if one != key)} "
            f"FROM {self._history} new WHERE {new} AND new.history_type = '~' AND fact.{key} = new.{key}"
        )
        _run(
            f"INSERT INTO {self._facts} ({', '.join(columns)}) SELECT {', '.join(columns)} FROM {self._history} new "
            f"WHERE {new} AND new.history_type = '+'"
        )
        db.analyse(self.model, removed + returned)
        db.analyse(self.model.history.model, removed + restored + returned)
        return Counts(removed, restored, returned)

    def _rivals(self) -> str:
        return (
            f"SELECT rival.{self._id} FROM {self._list} undo JOIN {self._history} was ON was.history_id = undo.was "
            f"JOIN {self._facts} rival ON {self._equal('rival', 'was', self.shape.key)} "
            f"WHERE rival.{self._id} <> undo.id"
        )

    def _records(self, ids: str) -> QuerySet[Any]:
        return self.model.history.filter(history_id__in=RawSQL(ids, [])).order_by()

    def _is_given(self, row: str) -> str:
        return f"{row}.{self._id} IS NOT NULL AND NOT ({self.shape.derived.format(row=row)})"

    def _equal(self, one: str, other: str, names: Sequence[str]) -> str:
        alike = "IS NOT DISTINCT FROM" if connection.vendor == "postgresql" else "IS"
        fields: list[Any] = [self.model._meta.get_field(name) for name in names]
        return " AND ".join(
            f"{one}.{self._column(field.name)} {alike if field.null else '='} {other}.{self._column(field.name)}"
            for field in fields
        )

    def _fields(self) -> list[str]:
        return [field.name for field in self.model._meta.concrete_fields]

    def _column(self, name: str) -> str:
        return db.column_of(self.model, name)


def references(model: type[models.Model]) -> list[Any]:
    """The foreign keys that lead to a model, other than those of histories."""
    found: list[Any] = [field for field in model._meta.get_fields(include_hidden=True) if field.auto_created]
    return [one.field for one in found if not one.concrete and not hasattr(one.related_model, "instance_type")]


def _run(sql: str) -> list[tuple[Any, ...]]:
    with connection.cursor() as cursor:
        cursor.execute(sql)
        return cursor.fetchall() if cursor.description else []

"""Adds and corrects facts in bulk, leaving alone those that are already stored."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl
from django.db import models

from common import columns, db
from common.columns import in_slices
from common.fields import ScaledDecimalField
from common.intake import Table
from common.models import Fact
from common.services import history
from common.services.jobs import no_progress
from common.services.loading import ADDED, CORRECTED, Change, LoadResult

ROWS_PER_CHUNK = 250_000
SITES_PER_BATCH = 50_000
SAMPLE_SIZE = 100


@dataclass(frozen=True)
class Stored:
    """The rows that were new, and those that corrected one. The latter also hold each field as `old_<field>`."""

    added: pl.DataFrame
    changed: pl.DataFrame

    @property
    def written(self) -> pl.DataFrame:
        return pl.concat([self.added, self.changed.select(self.added.columns)])


def given(table: Table) -> pl.DataFrame:
    """The columns that the file has. One that it lacks says nothing about what is stored."""
    if table.frame.is_empty() and not table.present:  # No rows at all, and so no names.
        return table.frame
    return table.frame.select(name for name in table.frame.columns if name == "row" or name in table.present)


def drop_unknown(
    frame: pl.DataFrame, column: str, known: Collection[str], cause: str, intake: LoadResult
) -> pl.DataFrame:
    """Report the rows that name something unknown, and return the others. A blank names nothing."""
    if column not in frame.columns:
        return frame
    named = frame[column].unique().drop_nulls()
    allowed = known if isinstance(known, pl.Series) else pl.Series(list(known), dtype=named.dtype)
    unknown = named.filter(~named.is_in(allowed.implode()))
    return drop_faulty(frame, pl.col(column).is_in(unknown.implode()), column, cause, intake) if len(unknown) else frame


def drop_faulty(
    frame: pl.DataFrame, faulty: pl.Expr, column: str, cause: str, intake: LoadResult, code: str = "invalid"
) -> pl.DataFrame:
    faulty = faulty.fill_null(False)
    found = frame.filter(faulty).select("row", column)
    for row, value in found.iter_rows():
        intake.fault(row, column, value, cause, code)
    return frame.filter(~faulty) if found.height else frame


def earliest(frame: pl.DataFrame, of: str, day: str) -> dict[str, date]:
    """The first `day` for each value in the column `of`, in the order of those values."""
    return dict(columns.as_dict(frame.group_by(of).agg(pl.col(day).min()).sort(of), of, day))


def in_batches(frame: pl.DataFrame, site: str, intake: LoadResult) -> Iterator[pl.DataFrame]:
    """The rows of one range of MPRNs after another, so that what is derived from a large file is never held whole."""
    if frame.height <= min(SITES_PER_BATCH, ROWS_PER_CHUNK):
        yield frame
        return
    progress, intake.progress, done = intake.progress, no_progress, 0
    for batch in in_slices(frame, site, ROWS_PER_CHUNK, SITES_PER_BATCH):
        yield batch
        done += batch.height
        progress(done, frame.height)
    intake.progress = progress
    intake.sample.sort(key=lambda change: change.row)
    corrections = [change for change in intake.sample if change.before is not None]
    additions = [change for change in intake.sample if change.before is None]
    intake.sample = corrections[:SAMPLE_SIZE] + additions[:SAMPLE_SIZE]


def store(
    model: type[Fact], frame: pl.DataFrame, key: Sequence[str], intake: LoadResult, incidental: Collection[str] = ()
) -> Stored:
    """Write a frame that has a `row` column, and a column named after each field that it sets.

    A row that differs from the stored one only in `incidental` fields is unchanged.
    """
    fields = {field.name: field for field in model._meta.concrete_fields}
    frame = frame.with_columns(_as_stored(fields[name]) for name in frame.columns if name != "row").sort(key)
    results: list[Stored] = []
    done = 0
    while done < frame.height or not results:
        chunk = frame.slice(done, ROWS_PER_CHUNK) if key[0] == "site" else _next_chunk(frame, done, key[0])
        results.append(_store_chunk(model, chunk, key, intake, incidental))
        done += chunk.height
        intake.progress(done, frame.height)
    stored = Stored(pl.concat(result.added for result in results), pl.concat(result.changed for result in results))
    if stored.added.height:
        history.record_added(model, intake.load)
    intake.load.added += stored.added.height
    intake.load.changed += stored.changed.height
    intake.load.unchanged += frame.height - stored.added.height - stored.changed.height
    intake.note_rows(stored.added["row"], ADDED)
    intake.note_rows(stored.changed["row"], CORRECTED)
    intake.sample += _sample(fields, stored)
    return stored


def _as_stored(field: models.Field[Any, Any]) -> pl.Expr:
    column = pl.col(field.name)
    if isinstance(field, ScaledDecimalField):
        return column.map_elements(field.get_prep_value, return_dtype=pl.Int64)
    return column.fill_null(pl.lit(field.get_default())) if field.blank and not field.null else column


def _next_chunk(frame: pl.DataFrame, start: int, first_key: str) -> pl.DataFrame:
    chunk = frame.slice(start, ROWS_PER_CHUNK)
    return chunk.filter(pl.col(first_key).rle_id() < db.SITES_PER_QUERY) if chunk.height else chunk


def _store_chunk(
    model: type[Fact], chunk: pl.DataFrame, key: Sequence[str], intake: LoadResult, incidental: Collection[str]
) -> Stored:
    names = [name for name in chunk.columns if name != "row"]
    values = [name for name in names if name not in key]
    near = _stored_near(model, chunk, key, names)
    both = (chunk if near.height else chunk.clear()).join(
        near,
        left_on=key,
        right_on=[f"old_{name}" for name in key],
        how="left",
        nulls_equal=True,
        maintain_order="left",
    )
    added = both.filter(pl.col("pk").is_null()).select(chunk.columns) if near.height else chunk
    compared = [name for name in values if name not in incidental]
    differs = pl.any_horizontal(False, *(pl.col(name).ne_missing(pl.col(f"old_{name}")) for name in compared))
    changed = both.filter(pl.col("pk").is_not_null() & differs)
    load = pl.lit(intake.load.pk).alias("load")
    if changed.height:
        keys = changed["pk"].to_list()
        history.record_origin(model, keys)
        db.update_rows(model, [*values, "load"], changed.select(*values, load, "pk").rows())
        history.record_changed(model, keys)
    if added.height:
        defaults = [
            pl.lit(field.get_default()).alias(field.name)
            for field in model._meta.concrete_fields
            if field.name not in names and not field.null and not field.primary_key
        ]
        db.insert_frame(model, db.numbered(model, added.select(*names, load, *defaults)))
    return Stored(added, changed.drop("pk"))


def _stored_near(model: type[Fact], chunk: pl.DataFrame, key: Sequence[str], names: list[str]) -> pl.DataFrame:
    """The stored rows that could share a key with the chunk's."""
    firsts = chunk[key[0]].unique(maintain_order=True).to_list()
    near = db.among("site", firsts) if key[0] == "site" else models.Q(**{f"{key[0]}__in": firsts})
    lookups: dict[str, Any] = {}
    for name in key[1:]:
        if chunk.height and chunk.schema[name] == pl.Date:
            lookups[f"{name}__range"] = (chunk[name].min(), chunk[name].max())
    pk_type = pl.String if isinstance(model._meta.pk, models.CharField) else pl.Int64
    schema = {"pk": pk_type(), **{f"old_{name}": chunk.schema[name] for name in names}}
    return db.fetch_frame(model._default_manager.filter(near, **lookups).order_by().values_list("pk", *names), schema)


def _sample(fields: dict[str, models.Field[Any, Any]], stored: Stored) -> list[Change]:
    names = [name for name in stored.added.columns if name != "row"]

    def read(row: dict[str, Any], prefix: str = "") -> dict[str, Any]:
        values = {name: row.get(prefix + name, row[name]) for name in names}
        for name, field in fields.items():
            if name in values and isinstance(field, ScaledDecimalField):
                values[name] = field.from_db_value(values[name])
        return values

    def first(frame: pl.DataFrame) -> list[dict[str, Any]]:
        return frame.bottom_k(SAMPLE_SIZE, by="row").sort("row").to_dicts()

    corrections = [Change(row["row"], read(row, "old_"), read(row)) for row in first(stored.changed)]
    return corrections + [Change(row["row"], None, read(row)) for row in first(stored.added)]

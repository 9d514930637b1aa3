"""From rows of text to typed rows and faults."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import polars as pl

from common.errors import Fault, FileRefused
from common.intake import cells, limits
from common.intake.dialect import Dialect
from common.intake.faults import BadCell, shown
from common.intake.grid import Grid
from common.intake.layout import Column, Layout, Table
from common.intake.numerals import decimal_marks

_BATCH = 100_000


@dataclass(frozen=True)
class _Parsed:
    values: pl.Series
    problems: pl.DataFrame  # row, column, value, cause


def tabulate(grid: Grid, layout: Layout) -> Table:
    texts = grid.texts
    dialects = _dialects(grid, layout)
    parsed = [_parse(column, texts, dialects[column.name]) for column in layout.columns]
    frame = pl.DataFrame([texts["row"], *(column.values for column in parsed)])
    problems = pl.concat(column.problems for column in parsed)
    sound = frame.filter(~pl.col("row").is_in(problems["row"].implode())) if problems.height else frame
    sound, conflicts = _one_row_a_key(sound, texts, layout)
    problems = pl.concat([problems, conflicts]).sort("row", maintain_order=True)

    faults = grid.misshapen + list(islice(_faults(problems), limits.FAULTS + 1))
    faults.sort(key=lambda fault: fault.row or 0)
    if len(faults) > limits.FAULTS:
        cause = f"the file has more than {limits.FAULTS:,} faults, and only the first are listed; mend those first"
        raise FileRefused([Fault(None, "", "", cause), *faults[: limits.FAULTS]], grid.warnings)

    # No cell of a misshapen row can be trusted to be under the right name.
    misshapen = pl.Series("row", [fault.row for fault in grid.misshapen], pl.Int64).unique().to_frame()
    rejected = frame.filter(pl.col("row").is_in(problems["row"].implode())) if problems.height else frame.clear()
    rejected = pl.concat([rejected, misshapen], how="diagonal").sort("row")
    return Table(sound, frozenset(texts.columns) - {"row"}, faults, rejected, grid.warnings)


def _faults(problems: pl.DataFrame) -> Iterator[Fault]:
    shared: dict[str, str] = {}  # One copy of each cause, however many rows have it.
    for row, column, value, cause in problems.iter_rows():
        yield Fault(row, shared.setdefault(column, column), shown(value), shared.setdefault(cause, cause))


def _dialects(grid: Grid, layout: Layout) -> dict[str, Dialect]:
    """Decimals follow the whole file's decimal mark. Whole numbers follow only their own column's."""
    marks = {
        column.name: decimal_marks(grid.texts[column.name])
        for column in layout.columns
        if isinstance(column.cell, cells.Whole | cells.Number) and column.name in grid.texts.columns
    }
    anywhere = frozenset[str]().union(*marks.values())
    return {
        column.name: Dialect(
            grid.separator, marks.get(column.name, anywhere) if isinstance(column.cell, cells.Whole) else anywhere
        )
        for column in layout.columns
    }


def _parse(column: Column, texts: pl.DataFrame, dialect: Dialect) -> _Parsed:
    """Plain cells are converted in bulk; every other distinct text is parsed once."""
    text, value = pl.col("text"), pl.col("value")
    source = pl.col(column.name).fill_null("") if column.name in texts.columns else pl.lit("")
    frame = texts.select("row", text=source).with_columns(value=column.cell.quick(text))
    left = frame.lazy().filter(value.is_null()).select(text.unique()).collect()["text"]
    answers = pl.concat(
        _read_each(column, left.slice(start, _BATCH), dialect) for start in range(0, max(len(left), 1), _BATCH)
    )
    if (good := answers.drop_nulls("value")).height:
        found = text.replace_strict(good["text"], good["value"], default=None, return_dtype=column.cell.dtype)
        frame = frame.with_columns(value.fill_null(found))
    bad = answers.drop_nulls("cause").select("text", "cause")
    problems = (frame if bad.height else frame.clear()).join(bad, on="text")
    return _Parsed(
        frame["value"].alias(column.name), problems.select("row", column=pl.lit(column.name), value=text, cause="cause")
    )


def _read_each(column: Column, texts: pl.Series, dialect: Dialect) -> pl.DataFrame:
    needed = f"must not be blank; give {column.cell.describe}" if column.required and not column.blank else None
    values, causes = [], []
    for text in texts.to_list():
        try:
            value = column.cell.read(text, dialect)
            cause = needed if value is None else None
        except BadCell as error:
            value, cause = None, str(error)
        values.append(value)
        causes.append(cause)
    return pl.DataFrame([texts, pl.Series("value", values, column.cell.dtype), pl.Series("cause", causes, pl.String)])


def _one_row_a_key(frame: pl.DataFrame, texts: pl.DataFrame, layout: Layout) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Keep the first of identical rows. Rows that share a key and differ are all at fault."""
    key, row = list(layout.key), pl.col("row")
    conflicts = [pl.DataFrame(schema={"row": pl.Int64, "column": pl.String, "value": pl.String, "cause": pl.String})]
    if not key:
        return frame, conflicts[0]
    # Hashes are far cheaper to compare than keys. Equal ones only pick the rows to look at properly.
    hashes = frame.select(key).hash_rows()
    if hashes.n_unique() == frame.height:
        return frame, conflicts[0]
    suspects = frame.filter(hashes.is_duplicated())
    others = [name for name in texts.columns if name != "row" and name not in key]
    unwanted = [suspects.filter(~pl.struct(*key, *others).is_first_distinct())["row"]]
    named = " and ".join(filter(None, [", ".join(key[:-1]), key[-1]]))
    cause = f"another row has the same {named} but a different value here; keep the right row and delete the other"
    for name in others:
        differing = suspects.filter(pl.col(name).n_unique().over(key) > 1)["row"]
        unwanted.append(differing)
        written = texts.filter(row.is_in(differing.implode()))
        conflicts.append(written.select("row", column=pl.lit(name), value=name, cause=pl.lit(cause)))
    return frame.filter(~row.is_in(pl.concat(unwanted).implode())), pl.concat(conflicts)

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
from common.intake.keys import one_row_a_key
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
    sound, conflicts = one_row_a_key(sound, texts, layout.key)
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
    frame = texts.lazy().select("row", text=source).with_columns(value=column.cell.quick(text, dialect)).collect()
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

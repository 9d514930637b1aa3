"""From rows of text to typed rows and faults."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import polars as pl

from common.errors import Fault, FileRefused
from common.intake import cells, limits
from common.intake.faults import BadCell, shown
from common.intake.grid import Grid, coded_text, has_many_values
from common.intake.keys import one_row_a_key
from common.intake.layout import Column, Layout, Table
from common.intake.values.dates import SWAPPED, left_by_a_swap, looks_month_first
from common.intake.values.dialect import Dialect
from common.intake.values.numerals import decimal_marks

_BATCH = 100_000
_NO_PROBLEMS = pl.DataFrame(schema={"row": pl.Int64, "column": pl.String, "value": pl.String, "cause": pl.String})


@dataclass(frozen=True)
class _Written:
    """A column's distinct texts. The text of a row is `distinct[places[codes[row]]]`.

    Without `places` and `codes`, `distinct` is simply the text of each row. A column that the file lacks has one blank
    text, which stands for all of its `blank_rows`.
    """

    distinct: pl.Series
    places: pl.Series | None = None
    codes: pl.Series | None = None
    blank_rows: int | None = None

    def spread(self, values: pl.Series) -> pl.Series:
        """From a value for each distinct text to one for each row."""
        if self.blank_rows is not None:
            return values.new_from_index(0, self.blank_rows)
        if self.places is None or self.codes is None:
            return values
        return values.gather(self.places).gather(self.codes)


@dataclass(frozen=True)
class _Parsed:
    values: pl.Series
    problems: pl.DataFrame  # row, column, value, cause


def tabulate(grid: Grid, layout: Layout) -> Table:
    texts = grid.texts
    written = {column.name: _written(texts, column) for column in layout.columns}
    if grid.from_workbook:
        _check_swaps(texts, written, layout)
    dialects = _dialects(written, grid.separator, layout)
    parsed = [_parse(column, texts["row"], written[column.name], dialects[column.name]) for column in layout.columns]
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
    return Table(sound, frozenset(texts.columns) - {"row"}, faults, rejected, grid.warnings + _doubts(written, layout))


def _check_swaps(texts: pl.DataFrame, written: dict[str, _Written], layout: Layout) -> None:
    for column in layout.columns:
        if isinstance(column.cell, cells.Day) and (signs := left_by_a_swap(written[column.name].distinct)):
            row, text = texts.select("row", column.name).filter(pl.col(column.name).is_in(signs)).row(0)
            raise FileRefused([Fault(row, column.name, shown(text), SWAPPED)])


def _doubts(written: dict[str, _Written], layout: Layout) -> list[str]:
    return [
        f"Every {column.name} is the same day of a different month. If the file has the month first, "
        "write its dates as 2025-12-20."
        for column in layout.columns
        if isinstance(column.cell, cells.Day)
        and looks_month_first(written[column.name].distinct, daily=column.name == "gas_day")
    ]


def _faults(problems: pl.DataFrame) -> Iterator[Fault]:
    shared: dict[str, str] = {}  # One copy of each cause, however many rows have it.
    for row, column, value, cause in problems.iter_rows():
        yield Fault(row, shared.setdefault(column, column), shown(value), shared.setdefault(cause, cause))


def _written(texts: pl.DataFrame, column: Column) -> _Written:
    name = column.name
    if name not in texts.columns or texts.is_empty():
        return _Written(pl.Series("text", [""]), blank_rows=texts.height)
    cells = texts[name]
    if has_many_values(column) or texts.height == 1:
        return _Written(cells.cast(pl.String).fill_null("").alias("text"))
    if cells.dtype != pl.Categorical:
        cells = cells.cast(pl.String).fill_null("").cast(coded_text())
    distinct = cells.unique()
    used = distinct.to_physical()
    places = pl.zeros(used.sort()[-1] + 1, pl.Int64, eager=True).scatter(used, pl.int_range(len(used), eager=True))
    return _Written(distinct.cast(pl.String).alias("text"), places, cells.to_physical())


def _dialects(written: dict[str, _Written], separator: str, layout: Layout) -> dict[str, Dialect]:
    """Decimals follow the whole file's decimal mark. Whole numbers follow only their own column's."""
    marks = {
        column.name: decimal_marks(written[column.name].distinct)
        for column in layout.columns
        if isinstance(column.cell, cells.Whole | cells.Number)
    }
    anywhere = frozenset[str]().union(*marks.values())
    return {
        column.name: Dialect(separator, marks[column.name] if isinstance(column.cell, cells.Whole) else anywhere)
        for column in layout.columns
    }


def _parse(column: Column, rows: pl.Series, written: _Written, dialect: Dialect) -> _Parsed:
    """Each distinct text is converted once: the plain ones in bulk, and the others one by one.

    A step with nothing to do is left out, since for a form or a small batch each call to polars outweighs the reading.
    """
    if written.blank_rows is not None:
        answers = _read_each(column, written.distinct, dialect)
        return _Parsed(written.spread(answers["value"]).alias(column.name), _problems(column, rows, written, answers))
    text, value = pl.col("text"), pl.col("value")
    frame, problems = written.distinct.to_frame(), _NO_PROBLEMS
    if isinstance(column.cell, cells.Whole):
        frame = frame.lazy().with_columns(value=column.cell.bare(text)).collect()
    if "value" not in frame.columns or frame["value"].has_nulls():
        frame = frame.lazy().with_columns(value=column.cell.quick(text, dialect)).collect()
    if frame["value"].has_nulls():
        left = frame["text"].filter(frame["value"].is_null()).unique()
        answers = pl.concat(
            _read_each(column, left.slice(start, _BATCH), dialect) for start in range(0, len(left), _BATCH)
        )
        if (good := answers.drop_nulls("value")).height:
            found = text.replace_strict(good["text"], good["value"], default=None, return_dtype=column.cell.dtype)
            frame = frame.with_columns(value.fill_null(found))
        problems = _problems(column, rows, written, answers)
    return _Parsed(written.spread(frame["value"]).alias(column.name), problems)


def _problems(column: Column, rows: pl.Series, written: _Written, answers: pl.DataFrame) -> pl.DataFrame:
    if answers["cause"].null_count() == answers.height:
        return _NO_PROBLEMS
    bad = answers.drop_nulls("cause").select("text", "cause")
    found = pl.DataFrame([rows, written.spread(written.distinct)]).join(bad, on="text")
    return found.select("row", column=pl.lit(column.name), value="text", cause="cause")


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

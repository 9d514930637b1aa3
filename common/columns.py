"""Exact rules on whole columns, for the ordinary rows of a large job. The plain rules take every other row."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import polars as pl

LEAST_ROWS = 100
"""Below this, the plain rules are quicker than setting up columns."""
MOST_WIDE = 1e37
"""Polars wraps silently past 128 bits. A product whose float is below this can be doubled and added to."""


def is_worthwhile(rows: int) -> bool:
    return rows >= LEAST_ROWS


def wide(value: str | int | pl.Expr) -> pl.Expr:
    """A column, or a constant, in 128 bits."""
    if isinstance(value, int):
        return pl.lit(value, pl.Int128)
    return (pl.col(value) if isinstance(value, str) else value).cast(pl.Int128)


def half_up(numerator: pl.Expr, denominator: pl.Expr | int) -> pl.Expr:
    """`common.money.divide_half_up`, for a numerator that is not negative. Null if it is beyond 64 bits."""
    return ((2 * numerator + denominator) // (2 * denominator)).cast(pl.Int64, strict=False)


def with_separators(whole: pl.Expr, places: int = 0) -> pl.Expr:
    """`common.text.show_number` of `whole` ÷ 10^places, which is not negative."""
    digits = (whole // 10**places).cast(pl.String).str.reverse().str.replace_all("([0-9]{3})", "${1},")
    units = digits.str.strip_suffix(",").str.reverse()
    if not places:
        return units
    decimals = (whole % 10**places).cast(pl.String).str.zfill(places).str.strip_chars_end("0")
    return pl.concat_str(units, decimals, separator=".").str.strip_suffix(".")


def band_top(value: pl.Expr, ends: Sequence[int]) -> pl.Expr:
    """One value that stands for all those of its band, where a band goes up to and includes each of `ends`."""
    tops = pl.Series([*ends, max(ends, default=0) + 1], dtype=pl.Int64)
    return pl.lit(tops).gather(pl.sum_horizontal(pl.lit(0), *(value > end for end in ends)))


def by_distinct(
    frame: pl.DataFrame, arguments: Sequence[str | pl.Expr], rule: Callable[..., Any], **results: Any
) -> pl.DataFrame:
    """Add columns, of these names and types, by asking a plain rule once for each distinct set of arguments.

    For several columns the rule gives a tuple, or None to leave them all null.
    """
    given = frame.select(**{f"_{place}": argument for place, argument in enumerate(arguments)})
    distinct = given.unique()
    answers = [rule(*row) for row in distinct.iter_rows()]
    rows = [(one,) if len(results) == 1 else one or (None,) * len(results) for one in answers]
    table = distinct.hstack(pl.DataFrame(rows, results, orient="row"))
    found = given.join(table, on=given.columns, how="left", nulls_equal=True, maintain_order="left")
    return frame.with_columns(found.select(*results))


def only_if_all(frame: pl.DataFrame, holds: pl.Expr, key: str = "site") -> pl.DataFrame:
    """Leave out every row of a site that has one for which this does not hold, or is not known to."""
    failed = frame.filter(~holds.fill_null(False)).select(key)
    return without(frame, failed, key)


def without(frame: pl.DataFrame, others: pl.DataFrame, key: str = "site") -> pl.DataFrame:
    return frame.join(others.select(key), on=key, how="anti", maintain_order="left") if others.height else frame


def in_slices(frame: pl.DataFrame, key: str, size: int, most_keys: int | None = None) -> Iterator[pl.DataFrame]:
    """The rows of one range of keys after another, about `size` at a time. Rows with one key are never parted.

    The frame need not be sorted, and each slice keeps its order.
    """
    counts = frame.group_by(key).len().sort(key)
    number = (pl.col("len").cum_sum() // size + pl.int_range(pl.len()) // (most_keys or counts.height + 1)).rle_id()
    firsts = counts.filter(number.is_first_distinct())[key]
    numbers = firsts.search_sorted(frame[key], side="right")
    for place in range(len(firsts)):
        yield frame.filter(numbers == place + 1)


def days_between(start: str | pl.Expr, end: str | pl.Expr) -> pl.Expr:
    first, stop = (pl.col(day) if isinstance(day, str) else day for day in (start, end))
    return (stop.to_physical() - first.to_physical()).cast(pl.Int64)


def as_dict(frame: pl.DataFrame, key: str, value: str) -> Mapping[Any, Any]:
    """For values that are few, such as days: each is made once."""
    distinct = frame[value].unique()
    made = dict(zip(distinct.to_physical().to_list(), distinct.to_list(), strict=True))
    return dict(zip(frame[key].to_list(), map(made.__getitem__, frame[value].to_physical().to_list()), strict=True))

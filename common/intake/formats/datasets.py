"""Rows of values under headings, as another library read them from a file or a program made them."""

from collections.abc import Sequence
from itertools import chain

import polars as pl

from common.errors import Fault
from common.intake import limits
from common.intake.faults import refusal
from common.intake.formats.records import NOT_A_VALUE, cell_text
from common.intake.grid import EMPTY, TOO_MANY_ROWS, Grid
from common.intake.headers import HeaderFinder, likeliest
from common.intake.layout import Layout


def from_cells(headings: Sequence[object], rows: Sequence[Sequence[object]], layout: Layout, verbatim: bool) -> Grid:
    """Rows are numbered from 1. What was taken for the headings may be a title, with the header further down."""
    if len(rows) > limits.ROWS:
        raise refusal(TOO_MANY_ROWS.format(limits.ROWS))
    finder, candidates = HeaderFinder(layout), enumerate(chain([headings], rows[: limits.ROWS_ABOVE_HEADER]))
    header = likeliest(finder.match(row or None, [cell_text(cell) for cell in cells]) for row, cells in candidates)
    if header is None:
        raise refusal(EMPTY)
    header.check()
    first = (header.row or 0) + 1
    rows = rows[first - 1 :]
    if uneven := next((row for row, cells in enumerate(rows, first) if len(cells) != len(header.names)), None):
        raise refusal("the row has more or fewer cells than the header; give one for each heading", uneven)
    names = {places[0]: column for column, places in header.places.items()}
    columns, faults, is_text = [pl.Series("row", range(first, first + len(rows)), pl.Int64)], [], True
    for place in range(len(header.names)):
        values = [cells[place] for cells in rows]
        types = set(map(type, values))
        is_text &= types <= {str}
        if place in names and types & {list, dict}:
            nested = (row for row, value in enumerate(values, first) if isinstance(value, list | dict))
            faults += [Fault(row, names[place], "…", NOT_A_VALUE) for row in nested]
        columns.append(pl.Series(names.get(place, f"ignored {place}"), list(map(cell_text, values)), pl.String))
    is_filled = pl.any_horizontal(pl.exclude("row").str.contains(r"\S"))
    texts = pl.DataFrame(columns).filter(is_filled, ~pl.col("row").is_in([fault.row for fault in faults]))
    # Nothing but text is what a reader of CSV gives. Its separator is not known, and a tab implies no decimal mark.
    separator = "\t" if is_text and not verbatim else ""
    return Grid(texts.select("row", *names.values()), separator, faults, header.warnings(), from_workbook=not is_text)

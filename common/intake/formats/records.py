"""Rows that arrive as objects: from the API, a form, or a JSON file."""

import json
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path

import polars as pl

from common.errors import Fault
from common.intake import limits
from common.intake.faults import refusal, shown
from common.intake.formats.unpack import as_text
from common.intake.grid import TOO_MANY_ROWS, Grid
from common.intake.headers import Header, HeaderFinder
from common.intake.layout import Layout

_NOT_AN_OBJECT = "not a row; give an object of column names and values"
NOT_A_VALUE = "not a single value; give text or a number"


def read_json(path: Path, layout: Layout) -> Grid:
    if path.stat().st_size > limits.JSON_BYTES:
        raise refusal(f"the JSON file is larger than {limits.JSON_BYTES // limits.MB:,} MB; split it, or use CSV")
    try:
        rows = json.loads(path.read_bytes(), parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError):
        raise refusal("the JSON is damaged; export it again") from None
    if not isinstance(rows, list):
        raise refusal("the JSON is not a list of rows; give a list of objects")
    if names := dict.fromkeys(name for row in rows if isinstance(row, dict) for name in row):
        HeaderFinder(layout).match(None, list(names)).check()
    return from_records(rows, layout)


def from_records(rows: Sequence[object], layout: Layout) -> Grid:
    """Each row has its own names, so a required column that one lacks is a blank cell in that row."""
    if len(rows) > limits.ROWS:
        raise refusal(TOO_MANY_ROWS.format(limits.ROWS))
    finder = HeaderFinder(layout)
    headers: dict[tuple[object, ...], Header] = {}
    numbers, faults = [], []
    texts: dict[str, list[str | None]] = {column.name: [] for column in layout.columns}
    for number, row in enumerate(rows, 1):
        if not isinstance(row, Mapping):
            faults.append(Fault(number, "", "", _NOT_AN_OBJECT))
            continue
        names, values = tuple(row), list(row.values())
        if names not in headers:
            headers[names] = finder.match(None, [str(name) for name in names])
        found = {column: values[places[0]] for column, places in headers[names].places.items()}
        problems = headers[names].faults(number) + [
            Fault(number, column, "…", NOT_A_VALUE) for column, value in found.items() if isinstance(value, list | dict)
        ]
        if problems:
            faults += problems
            continue
        numbers.append(number)
        for column, cells in texts.items():
            cells.append(cell_text(found.get(column)))
    present = {column for header in headers.values() for column in header.places}
    columns = [pl.Series(column, cells, pl.String) for column, cells in texts.items() if column in present]
    warnings = dict.fromkeys(warning for header in headers.values() for warning in header.warnings())
    return Grid(pl.DataFrame([pl.Series("row", numbers, pl.Int64), *columns]), "", faults, list(warnings))


def cell_text(value: object) -> str:
    text = as_text(value)
    try:
        text.encode()
    except UnicodeEncodeError:
        # JSON can spell half a character, which polars cannot hold. The NUL has the cell refused.
        return shown(text) + "\0"
    return text

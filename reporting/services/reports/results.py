"""What a report answers with. It is all plain data, so it can be drawn, downloaded, or stored by a job."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Literal

from common.errors import Refusal
from common.export import Sheet

Kind = Literal["", "text", "pounds", "change", "percent", "month", "mprn", "invoice"]
"""Blank goes by the column's name and the value's type. `pounds` and `change` (which is signed) take Decimal pounds,
`percent` takes 12.5 for 12.5%, and `month` takes YYYY-MM."""


@dataclass(frozen=True)
class Show:
    """How a page shows a column. Files have the column's own name and the bare values."""

    heading: str = ""
    kind: Kind = ""
    tones: Mapping[str, str] = field(default_factory=dict)
    """Values that are drawn as badges: good, warn, bad or info."""
    url: str = ""
    """Where the cell leads, with `{column}` for a value of its row. Every reader must be able to open it."""
    hidden: bool = False


@dataclass(frozen=True)
class Plot:
    """A chart of its table's own columns, so that the two cannot disagree."""

    title: str
    unit: str
    x: str
    y: Sequence[str]
    """A series for each of these columns."""
    style: Literal["bars", "stacked", "lines"] = "bars"
    """Bars have one place for each row. Lines need numbers in `x`."""
    x_unit: str = ""
    marks: Sequence[tuple[Any, str]] = ()
    """Named upright lines, for `lines`."""
    most: int = 60
    """Bars are drawn for no more than this many rows: the first, or the last if they are months."""


@dataclass(frozen=True)
class Figure:
    label: str
    value: Any
    kind: Kind = ""
    detail: str = ""


@dataclass(frozen=True)
class Table(Sheet):
    title: str = ""
    shown: Mapping[str, Show] = field(default_factory=dict)
    plots: Sequence[Plot] = ()
    footer: Sequence[Sequence[object]] = ()
    """Totals and averages, for the page alone: a file's columns must be safe to sum."""
    note: str = ""
    empty: str = "There is nothing to report for these filters."


@dataclass(frozen=True)
class Result(Table):
    """The rows that a file holds, and what a page puts above them. Each summary can be downloaded by its name."""

    scope: str = ""
    """What it covers, in words. A printed page has no filters to say so."""
    figures: Sequence[Figure] = ()
    summaries: Sequence[Table] = ()
    warnings: Sequence[str] = ()
    rows_first: bool = False
    """Puts the summaries below."""

    def tables(self) -> Iterable[Table]:
        return (self, *self.summaries) if self.rows_first else (*self.summaries, self)

    def table(self, name: str) -> Table:
        tables = {table.name: table for table in self.tables()}
        if name not in tables:
            raise Refusal(f"There is no table {name!r}. This report has: {', '.join(tables)}.", code="unknown")
        return tables[name]


def as_result(sheet: Sheet) -> Result:
    return (
        sheet if isinstance(sheet, Result) else Result(**{one.name: getattr(sheet, one.name) for one in fields(sheet)})
    )

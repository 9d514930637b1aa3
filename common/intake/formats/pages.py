"""Sheets that are laid out for people and not as a table, in which a reader finds things by their labels."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
from xlsxwriter.utility import xl_col_to_name

from common.errors import Fault, FileRefused
from common.intake.faults import shown
from common.intake.formats import unpack, workbook
from common.intake.formats.encoding import encoding_of
from common.intake.grid import Grid
from common.intake.layout import Layout, Table
from common.intake.tabulate import tabulate
from common.intake.values.dates import MONTH_FIRST

# A page is held whole. The largest published one is a tenth of this.
_PAGE_BYTES = 5_000_000


@dataclass(frozen=True, slots=True)
class Spot:
    """A cell, and where the user will find it. Columns count from 0."""

    row: int
    column: int
    text: str

    @property
    def label(self) -> str:
        """Its words and numbers alone, so that case, spacing and punctuation do not matter."""
        return " ".join(re.findall(r"[^\W_]+|[£&^]", re.sub(r"(?<=\d),(?=\d)", "", self.text.casefold())))

    def fault(self, cause: str) -> Fault:
        return Fault(self.row, xl_col_to_name(self.column), shown(self.text), cause)


@dataclass(frozen=True)
class Line:
    """A row that is not blank. `spots` has the cells that are filled."""

    row: int
    spots: dict[int, Spot]

    def __iter__(self) -> Iterator[Spot]:
        return iter(self.spots.values())

    def at(self, column: int) -> Spot:
        return self.spots.get(column) or Spot(self.row, column, "")


@dataclass(frozen=True)
class Page:
    """`separator` is empty for a workbook's sheet."""

    name: str
    text: str
    separator: str = ""

    def mentions(self, pattern: str) -> bool:
        return re.search(pattern, self.text, re.IGNORECASE) is not None

    def lines(self) -> list[Line]:
        found = (
            Line(row, {at: Spot(row, at, text.strip()) for at, text in enumerate(texts) if text.strip()})
            for row, texts in enumerate(self._rows(), 1)
        )
        return [line for line in found if line.spots]

    def _rows(self) -> list[list[str]]:
        if not self.separator:
            return [line.replace(unpack.LINE_BREAK, " ").split(unpack.CELL_BREAK) for line in self.text.split("\n")]
        try:
            return list(csv.reader(io.StringIO(self.text), delimiter=self.separator, skipinitialspace=True))
        except csv.Error:
            return []


def pages_of(path: Path) -> Iterator[Page]:
    """Every sheet, hidden or not. A text file is one sheet."""
    with path.open("rb") as file:
        start = file.read(4096)
    if start.startswith((workbook.ZIP, workbook.OLD_EXCEL)):
        with TemporaryDirectory(prefix="pawl-") as folder:
            for name, _, text in workbook.unpacked(path, Path(folder), zipped=start.startswith(workbook.ZIP)):
                if text.stat().st_size <= _PAGE_BYTES:
                    yield Page(name, text.read_text(encoding="utf-8"))
    elif path.stat().st_size <= _PAGE_BYTES:
        content = path.read_text(encoding=encoding_of(path, start), errors="replace")
        # A decimal comma may be commoner than the separator, but only a separator is in nearly every line.
        lines = content.split("\n")
        yield Page("", content, max(";\t|,", key=lambda mark: sum(mark in line for line in lines)))


Record = Mapping[str, Spot | str]
"""A row of a layout, gathered from about a page. Its first `Spot` gives it its row number."""


def table_of(records: Sequence[Record], layout: Layout, page: Page, about: str, warnings: Sequence[str] = ()) -> Table:
    """Read gathered cells by the rules for any table. A fault names the cell that the value came from."""
    firsts = [next(value for value in record.values() if isinstance(value, Spot)) for record in records]
    names = dict.fromkeys(name for record in records for name in record)
    texts = [pl.Series(name, [_text(record.get(name, "")) for record in records], pl.String) for name in names]
    grid = Grid(pl.DataFrame([pl.Series("row", range(len(records)), pl.Int64), *texts]), page.separator)
    table = tabulate(grid, layout)

    def placed(fault: Fault) -> Fault:
        spot = records[fault.row or 0].get(fault.column)
        return (spot if isinstance(spot, Spot) else firsts[fault.row or 0]).fault(fault.cause)

    faults = list(dict.fromkeys(map(placed, table.faults)))
    if any(fault.cause == MONTH_FIRST for fault in faults):
        raise FileRefused(faults, warnings)
    rows = pl.Series("row", [spot.row for spot in firsts], pl.Int64)
    frame, rejected = (part.with_columns(rows.gather(part["row"])) for part in (table.frame, table.rejected))
    return replace(table, frame=frame, rejected=rejected, faults=faults, warnings=list(warnings), published=about)


def only(pages: Sequence[Page], what: str) -> Page | None:
    """The one page that holds something. With two, either might be the one that is meant."""
    if len(pages) > 1:
        names = shown(", ".join(f"'{page.name}'" for page in pages))
        raise FileRefused([Fault(None, "", "", f"more than one sheet holds {what} ({names}); delete all but one")])
    return pages[0] if pages else None


def _text(value: Spot | str) -> str:
    return value.text if isinstance(value, Spot) else value

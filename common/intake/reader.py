"""The ways in, and telling a file's format from its content."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from common.errors import FileRefused
from common.intake import limits
from common.intake.faults import NoHeader, refusal
from common.intake.formats.datasets import from_cells
from common.intake.formats.delimited import read_delimited
from common.intake.formats.records import from_records, read_json
from common.intake.formats.workbook import OLD_EXCEL, ZIP, read_workbook
from common.intake.grid import Grid
from common.intake.layout import Layout, Table
from common.intake.tabulate import tabulate
from common.intake.values.dates import MONTH_FIRST
from common.outages import full_disk_error

_JSON = re.compile(rb'(\xef\xbb\xbf)?\s*(\[\s*[{\]]|\{\s*")')
_NOT_TABLES = {
    rb"\s*%PDF-": "a PDF",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture",
    rb"\x1f\x8b|7z\xbc\xaf|Rar!\x1a": "a compressed archive",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|table|\?xml)": "a web page or XML",
}


def read_table(path: Path, layout: Layout) -> Table:
    """Read a file. Faults of single rows are returned; those that spoil the whole file raise FileRefused."""
    try:
        grid = _grid(path, layout)
    except NoHeader:
        if layout.published and (published := layout.published(path)):
            return published
        raise
    except FileNotFoundError:
        raise refusal("there is no such file; check its name and folder") from None
    except OSError as error:
        if full_disk_error(error):  # Not the file's fault: a workbook is unpacked in a temporary folder.
            raise
        raise refusal(f"the file cannot be read ({error.strerror}); check that it is yours to open") from None
    return _day_first(tabulate(grid, layout))


def read_rows(rows: Sequence[Mapping[str, object]], layout: Layout) -> Table:
    """Read JSON or form input by the rules for a file. Rows are numbered from 1."""
    table = tabulate(from_records(rows, layout), layout)
    return _day_first(table) if table.frame.height else table


def read_cells(
    headings: Sequence[object], rows: Sequence[Sequence[object]], layout: Layout, *, verbatim: bool = False
) -> Table:
    """Read a dataset by the rules for a file. If `verbatim`, its text is known not to have been escaped for a CSV."""
    if not headings and not rows:
        return read_rows([], layout)
    return _day_first(tabulate(from_cells(headings, rows, layout, verbatim), layout))


def _day_first(table: Table) -> Table:
    """Beside a month-first date, others may be month first too and look sound, so not even good rows may be used."""
    if any(fault.cause == MONTH_FIRST for fault in table.faults):
        raise FileRefused(table.faults, table.warnings)
    return table


def _grid(path: Path, layout: Layout) -> Grid:
    if path.stat().st_size > limits.FILE_BYTES:
        raise refusal(f"the file is larger than {limits.FILE_BYTES // limits.MB:,} MB; split it")
    if not path.is_file():
        raise refusal("this is a folder or a pipe, not a file; name a saved file")
    with path.open("rb") as file:
        start = file.read(4096)
    if start.startswith((ZIP, OLD_EXCEL)):
        return read_workbook(path, layout, zipped=start.startswith(ZIP))
    if _JSON.match(start):
        return read_json(path, layout)
    for signature, what in _NOT_TABLES.items():
        if re.match(signature, start):
            raise refusal(f"the file is {what}, not a table; save the data as CSV or as an Excel workbook")
    return read_delimited(path, start, layout)

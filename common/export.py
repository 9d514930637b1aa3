"""One source of rows, written as CSV, JSON or a workbook that is safe to open in Excel."""

import csv
import io
import json
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from itertools import chain, islice
from pathlib import Path
from tempfile import TemporaryDirectory
from traceback import walk_tb
from typing import Any, BinaryIO
from zipfile import ZipFile

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

ROWS_IN_A_SHEET = 1_048_576

_ROWS_IN_A_CHUNK = 2_000
_ROWS_MEASURED = 200
_EXCEL_DIGITS = 15
# Text that already starts with apostrophes gains one more, so that taking one off always gives the original.
_FORMULA = re.compile(r"'*[=+\-@\t\r\n]")


@dataclass(frozen=True)
class Sheet:
    """Values are str, int, Decimal, date, datetime, bool or None. `rows` is read once, and may be a generator."""

    name: str
    columns: Sequence[str]
    rows: Iterable[Sequence[object]]

    def only(self, columns: Sequence[str]) -> "Sheet":
        """The same rows, in these columns."""
        if list(columns) == list(self.columns):
            return self
        places = [self.columns.index(name) for name in columns]
        return Sheet(self.name, columns, ([row[place] for place in places] for row in self.rows))


def write(sheet: Sheet, format: str, target: BinaryIO) -> None:
    """`format` is "csv", "xlsx" or "json"."""
    if format == "xlsx":
        write_xlsx(sheet, target)
    elif format in ("csv", "json"):
        for chunk in csv_chunks(sheet) if format == "csv" else json_chunks(sheet):
            target.write(chunk)
    else:
        raise ValueError(f"Unknown format {format!r}: use csv, xlsx or json.")


def csv_chunks(sheet: Sheet, bom: bool = False) -> Iterator[bytes]:
    """UTF-8, which Excel recognises only by the byte-order mark."""
    for number, rows in enumerate(_batches(chain([sheet.columns], sheet.rows))):
        text = io.StringIO()
        csv.writer(text).writerows(map(csv_cell, row) for row in rows)
        yield text.getvalue().encode("utf-8-sig" if bom and not number else "utf-8")


def json_chunks(sheet: Sheet) -> Iterator[bytes]:
    """A list of objects. Decimals are strings, so that no reader makes floats of them."""
    encode = json.JSONEncoder(default=cell_text, ensure_ascii=False).encode
    yield b"["
    for number, rows in enumerate(_batches(sheet.rows)):
        objects = ",\n".join(encode(dict(zip(sheet.columns, row, strict=True))) for row in rows)
        yield ((",\n" if number else "\n") + objects).encode()
    yield b"\n]\n"


def write_xlsx(sheet: Sheet, target: BinaryIO | Path) -> None:
    rows = iter(sheet.rows)
    first = list(islice(rows, _ROWS_MEASURED))
    widths = [max(len(cell_text(value)) for value in column) for column in zip(sheet.columns, *first, strict=True)]
    with _workbook(target) as workbook:
        style = cache(lambda number_format: workbook.add_format({"num_format": number_format}))
        page, line = _add_page(workbook, sheet, widths), 0
        for row in chain(first, rows):
            line += 1
            if line == ROWS_IN_A_SHEET:
                page, line = _add_page(workbook, sheet, widths), 1
            for place, value in enumerate(row):
                if value is None:
                    continue
                if isinstance(value, bool):
                    page.write_boolean(line, place, value)
                elif isinstance(value, date):
                    form = "yyyy-mm-dd hh:mm:ss" if isinstance(value, datetime) else "yyyy-mm-dd"
                    page.write_datetime(line, place, value, style(form))
                elif isinstance(value, int | Decimal) and (form := _number_format(value, sheet.columns[place])):
                    page.write_number(line, place, value, style(form))
                else:
                    _write_text(page, line, place, cell_text(value), style("@"))


def sheet_title(name: str, number: int = 1) -> str:
    """A name that Excel accepts for the first sheet of a table, or for a later one."""
    suffix = f" ({number})" if number > 1 else ""
    title = re.sub(r"[\[\]:*?/\\\x00-\x1f]", " ", name).strip("' ")
    return (title[: 31 - len(suffix)].strip("' ") or "Sheet") + suffix


def safe_filename(text: str) -> str:
    """A name that is safe in a folder on any system, and in a Content-Disposition header."""
    unaccented = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    name = re.sub(r"\.{2,}", ".", re.sub(r"[^A-Za-z0-9._]+", "-", unaccented)).strip(".-")
    if len(name) > 120:
        name = name[:110] + name[-10:]  # The end holds the extension.
    if re.match(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", name, re.IGNORECASE):
        name = "_" + name
    return name or "export"


def _batches(rows: Iterable[Sequence[object]]) -> Iterator[list[Sequence[object]]]:
    remaining = iter(rows)
    while batch := list(islice(remaining, _ROWS_IN_A_CHUNK)):
        yield batch


def cell_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Decimal):
        return format(value or abs(value), "f")  # Never -0.00.
    return value.isoformat() if isinstance(value, date) else str(value)


def csv_cell(value: object) -> str:
    if isinstance(value, str):
        return "'" + value if _FORMULA.match(value) else value
    return cell_text(value)


@contextmanager
def _workbook(target: BinaryIO | Path) -> Iterator[xlsxwriter.Workbook]:
    """When a disk fills, xlsxwriter leaves its working files behind, and its archive open to complain at exit."""
    options = {"constant_memory": True, "remove_timezone": True, "use_zip64": True}
    try:
        with TemporaryDirectory() as folder, xlsxwriter.Workbook(target, {**options, "tmpdir": folder}) as workbook:
            yield workbook
    except FileCreateError as error:
        for frame, _ in walk_tb(error.args[0].__traceback__):
            for archive in (local for local in frame.f_locals.values() if isinstance(local, ZipFile)):
                with suppress(OSError, ValueError):
                    archive.close()
        raise error.args[0] from None


def _add_page(workbook: xlsxwriter.Workbook, sheet: Sheet, widths: list[int]) -> Any:
    page = workbook.add_worksheet(sheet_title(sheet.name, len(workbook.worksheets()) + 1))
    page.freeze_panes(1, 0)
    bold = workbook.add_format({"bold": True, "bottom": 1})
    for place, (name, width) in enumerate(zip(sheet.columns, widths, strict=True)):
        page.set_column(place, place, min(max(width + 4, 12), 60))
        _write_text(page, 0, place, name, bold)
    return page


def _write_text(page: Any, line: int, place: int, text: str, style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # xlsxwriter takes such a string for its own rich-text XML, and would write it unescaped.
        page.write_rich_string(line, place, text[:1], text[1:2], text[2:], style)
    else:
        page.write_string(line, place, text, style)


def _number_format(number: int | Decimal, column: str) -> str:
    """A format that shows every place; or nothing, for a number that Excel could hold only by changing it."""
    _, digits, exponent = Decimal(number).as_tuple()
    if not isinstance(exponent, int) or len("".join(map(str, digits)).rstrip("0")) > _EXCEL_DIGITS:
        return ""
    if exponent < 0:
        return "#,##0." + "0" * min(-exponent, 30)
    return "0" if column.lower().endswith(("year", "id")) else "#,##0"

"""Turns a workbook's sheets into plain text. Run as a program, apart from Pawl.

The workbook library lays a sheet out in memory from its first cell to its last, and aborts the process when it
cannot: one stray cell far from the data asks for gigabytes. In a process of its own, that is only a refusal.
This file imports nothing of Pawl's, so that it starts quickly.
"""

import io
import json
import shutil
import sys
from contextlib import suppress
from datetime import datetime, time
from decimal import Decimal
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

CELL_BREAK = "\x1f"
LINE_BREAK = "\x1e"
LOCKED, TOO_LARGE, DAMAGED, DISK_FAILED = 3, 4, 5, 6
LONGEST_LINE = 1_000_000
OLD_EXCEL = b"\xd0\xcf\x11\xe0"

_ONE_LINE = str.maketrans({"\n": LINE_BREAK, "\r": LINE_BREAK, CELL_BREAK: "\x01", LINE_BREAK: "\x01"})


def as_text(value: object) -> str:
    """A typed value as a clean CSV file would hold it, so that one set of rules reads both."""
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        # Excel keeps 15 digits; any beyond them are binary noise. Written in full, a longer number would look whole.
        if abs(value) >= 1e15:
            return f"{value:.14E}"
        value = Decimal(f"{value:.15g}")
    if isinstance(value, Decimal) and abs(value.adjusted()) < 100:
        return format(value, "f")
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    return "" if value is None else str(value)


def _line(values: list) -> str:
    cells = (v.replace("\r\n", "\n").translate(_ONE_LINE) if isinstance(v, str) else as_text(v) for v in values)
    return CELL_BREAK.join(cells) + "\n"


def _opened(source: Path, folder: Path) -> CalamineWorkbook:
    try:
        # Given a file and not a path, the library goes by the content and not the extension.
        with source.open("rb") as file:
            return CalamineWorkbook.from_filelike(file)
    except CalamineError:
        # It then cannot tell a password from damage. Told the format, it can.
        for name in ("locked.xlsx", "locked.xls"):
            try:
                CalamineWorkbook.from_path(shutil.copyfile(source, folder / name))
            except PasswordError:
                raise
            except CalamineError:
                continue
        raise


def _errors(source: Path) -> dict[tuple[str, int], dict[int, str]]:
    """The error cells of an old .xls, by sheet and row, then by column. The workbook library makes them blanks."""
    with source.open("rb") as file:
        if file.read(len(OLD_EXCEL)) != OLD_EXCEL:
            return {}
    import xlrd

    found: dict[tuple[str, int], dict[int, str]] = {}
    options = {"on_demand": True, "ragged_rows": True, "ignore_workbook_corruption": True, "logfile": io.StringIO()}
    # With a path, the library would map the file into memory and report the lack of any as a fault of the disk.
    with xlrd.open_workbook(file_contents=source.read_bytes(), **options) as book:
        for sheet in book:
            for row in range(sheet.nrows):
                for column, kind in enumerate(sheet.row_types(row)):
                    if kind == xlrd.XL_CELL_ERROR:
                        text = xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#N/A")
                        found.setdefault((sheet.name, row), {})[column] = text
            book.unload_sheet(sheet.name)
    return found


def _write_sheets(source: Path, folder: Path, characters: int) -> None:
    """One line for each row, from the sheet's first, and an index of the sheets."""
    workbook = _opened(source, folder)
    index, errors = [], _errors(source)
    for number, about in enumerate(workbook.sheets_metadata):
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = workbook.get_sheet_by_index(number)
        if sheet.start is None:
            continue
        margin = CELL_BREAK * sheet.start[1]  # The library keeps the empty rows above the data, but not the columns.
        with (folder / str(number)).open("w", encoding="utf-8", newline="") as target:
            for row, values in enumerate(sheet.iter_rows()):
                for column, text in errors.get((about.name, row), {}).items():
                    values[column - sheet.start[1]] = text
                line = _line(values)
                # A workbook stores a repeated text once, so it can hold far more than its size suggests.
                characters -= target.write(margin + line)
                if characters < 0 or len(line) > LONGEST_LINE:
                    raise MemoryError
        index.append({"file": str(number), "name": about.name, "hidden": about.visible != SheetVisibleEnum.Visible})
        del sheet
    (folder / "index").write_text(json.dumps(index), encoding="utf-8")


def _limit_memory(memory_bytes: int) -> None:
    # Windows has no such limits, and one that is already lower cannot be raised.
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (memory_bytes, memory_bytes))


def main(source: str, folder: str, memory_bytes: str, characters: str) -> int:
    _limit_memory(int(memory_bytes))
    try:
        _write_sheets(Path(source), Path(folder), int(characters))
    except PasswordError:
        return LOCKED
    except MemoryError:
        return TOO_LARGE
    except OSError as error:  # A full disk is not the workbook's fault.
        if error.errno is None:
            raise
        print(error.errno)
        return DISK_FAILED
    except BaseException as error:  # A panic in the library is not an Exception.
        return TOO_LARGE if "limit exceeded" in str(error) else DAMAGED
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

"""Workbooks: finding the one sheet that holds the data."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from common.export import ROWS_IN_A_SHEET, sheet_title
from common.intake import kinds, limits
from common.intake.faults import refusal, shown
from common.intake.formats import archive, unpack
from common.intake.grid import EMPTY, TOO_MANY_ROWS, Grid, assemble, split_lines
from common.intake.headers import Header, HeaderFinder, likeliest
from common.intake.layout import Layout

ZIP = b"PK\x03\x04"
OLD_EXCEL = unpack.OLD_EXCEL

_LOCKED = "the workbook has a password; save a copy without one"
_TOO_LARGE = "the workbook is too large to open; delete stray cells far from the data, or save the sheet as CSV"


@dataclass(frozen=True)
class _Sheet:
    name: str
    hidden: bool
    text: Path
    header: Header

    def blocks(self, offset: int = 0) -> Iterator[pl.DataFrame]:
        row = (self.header.row or 0) + 1
        with self.text.open(encoding="utf-8", newline="\n") as file:
            for _ in range(row - 1):
                file.readline()
            while lines := file.readlines(2_000_000):
                if offset + row + len(lines) > limits.ROWS + 2:
                    raise refusal(TOO_MANY_ROWS.format(limits.ROWS))
                block = pl.DataFrame({"line": lines}).select(
                    row=pl.int_range(pl.len()) + offset + row,
                    line=pl.col("line").str.strip_suffix("\n").str.replace_all(unpack.LINE_BREAK, "\n"),
                )
                yield split_lines(block, unpack.CELL_BREAK)
                row += len(lines)


def read_workbook(path: Path, layout: Layout, *, zipped: bool) -> Grid:
    with TemporaryDirectory(prefix="pawl-") as name:
        sheets = list(_sheets(unpacked(path, Path(name), zipped=zipped), HeaderFinder(layout)))
        chosen = _choose(sheets)
        chosen[0].header.check()
        kinds.check_name(chosen[0].name, layout, chosen[0].header.places, "sheet")
        blocks = (block for n, sheet in enumerate(chosen) for block in sheet.blocks(n * ROWS_IN_A_SHEET))
        grid = assemble(chosen[0].header, blocks)
    grid.warnings += [f"The sheet '{shown(sheet.name)}' was ignored." for sheet in sheets if sheet not in chosen]
    if chosen[0].hidden:
        grid.warnings.append(f"The data was read from the hidden sheet '{shown(chosen[0].name)}'.")
    return grid


def unpacked(path: Path, folder: Path, *, zipped: bool) -> list[tuple[str, bool, Path]]:
    """The name of each sheet, whether it is hidden, and the file in `folder` that holds its text."""
    _unpack(archive.checked(path, folder) if zipped else path, folder)
    index = json.loads((folder / "index").read_text(encoding="utf-8"))
    return [(about["name"], about["hidden"], folder / about["file"]) for about in index]


def _unpack(path: Path, folder: Path) -> None:
    arguments = (unpack.__file__, path, folder, limits.WORKBOOK_MEMORY_BYTES, limits.UNPACKED_BYTES)
    command = [sys.executable, "-P", *map(str, arguments)]
    try:
        result = subprocess.run(command, capture_output=True, timeout=limits.WORKBOOK_SECONDS)
    except subprocess.TimeoutExpired:
        raise refusal(_TOO_LARGE) from None
    if result.returncode == unpack.LOCKED:
        raise refusal(_LOCKED)
    if result.returncode == unpack.TOO_LARGE or b"memory allocation" in result.stderr:
        raise refusal(_TOO_LARGE)
    if result.returncode == unpack.DISK_FAILED:
        raise OSError(int(result.stdout), os.strerror(int(result.stdout)))
    if result.returncode == 1:
        raise RuntimeError(f"The workbook reader failed: {result.stderr.decode(errors='replace')}")
    if result.returncode:
        raise refusal(archive.DAMAGED)


def _sheets(found: list[tuple[str, bool, Path]], finder: HeaderFinder) -> Iterator[_Sheet]:
    for name, hidden, text in found:
        with text.open(encoding="utf-8", newline="\n") as file:
            lines = islice(file, limits.ROWS_ABOVE_HEADER + 1)
            rows = (line.replace(unpack.LINE_BREAK, " ").split(unpack.CELL_BREAK) for line in lines)
            header = likeliest(finder.match(row, names) for row, names in enumerate(rows, 1))
        if header:
            yield _Sheet(name, hidden, text, header)


def _choose(sheets: list[_Sheet]) -> list[_Sheet]:
    """The sheet with the data, and any that Pawl's export ran on to; or else the nearest miss."""
    if not sheets:
        raise refusal(EMPTY)
    fitting = [sheet for sheet in sheets if sheet.header.complete]
    if not fitting:
        return [max(sheets, key=lambda sheet: len(sheet.header.places))]
    visible = [sheet for sheet in fitting if not sheet.hidden]
    # A slip in one heading must not turn the load to an old sheet that the user cannot see.
    nearly = [sheet for sheet in sheets if not sheet.hidden and len(sheet.header.places) > len(sheet.header.missing)]
    if nearly and not visible:
        return nearly[:1]
    fitting = visible or fitting
    filled = [sheet for sheet in fitting if any(block.height for block in sheet.blocks())] or fitting[:1]
    if len(filled) > 1 and not _runs_on(filled):
        names = shown(", ".join(f"'{sheet.name}'" for sheet in filled))
        raise refusal(f"more than one sheet could hold the data ({names}); put it on one, and delete the others")
    return filled


def _runs_on(sheets: list[_Sheet]) -> bool:
    """Whether these are one table. Excel names a copied sheet in the same way, so each but the last must be full."""
    first = sheets[0]
    return all(
        sheet.name == sheet_title(first.name, number) and sheet.header == first.header
        for number, sheet in enumerate(sheets, 1)
    ) and all(sheet.text.read_bytes().count(b"\n") == ROWS_IN_A_SHEET for sheet in sheets[:-1])

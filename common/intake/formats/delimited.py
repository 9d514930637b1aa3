"""Text files, read a block at a time so that memory follows the columns kept and not the file."""

import csv
import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

import polars as pl

from common.intake import limits
from common.intake.faults import refusal
from common.intake.formats.encoding import NOT_TEXT, doubts, encoding_of
from common.intake.grid import EMPTY, TOO_MANY_ROWS, UNIT_SEPARATOR, Grid, assemble, split_lines
from common.intake.headers import Header, HeaderFinder, likeliest
from common.intake.layout import Layout

_SEPARATORS = ",;\t|"
_BLOCK_CHARACTERS = 2_000_000
_DECLARED = re.compile(r'"?sep=([^\w"\n])"?[,;\t|\s]*', re.IGNORECASE | re.ASCII)
_BAD_QUOTE = 'a quoted value does not end where its cell does; close the quotes, and double any " inside them'


def read_delimited(path: Path, start: bytes, layout: Layout) -> Grid:
    encoding = encoding_of(path, start)
    try:
        with path.open(encoding=encoding) as file:
            _check_length(file)
            file.seek(0)
            header, separator, lines_used = _find_header(file, layout)
            header.check()
            file.seek(0)
            for _ in range(lines_used):
                file.readline()
            grid = assemble(header, _blocks(file, lines_used + 1, separator), separator)
    except UnicodeError:
        raise refusal(NOT_TEXT) from None
    grid.warnings += doubts(path, encoding)
    return grid


def _check_length(file: TextIO) -> None:
    """Count first, so that a file past a limit is refused before any of it is kept."""
    lines = 0
    # A piece is no longer than the limit, so only a line that spans pieces can be too long.
    unfinished = 0
    while piece := file.read(limits.LINE_CHARACTERS):
        first_end = piece.find("\n")
        if unfinished + (len(piece) if first_end < 0 else first_end) > limits.LINE_CHARACTERS:
            raise refusal(f"the line has more than {limits.LINE_CHARACTERS:,} characters; shorten it", lines + 1)
        unfinished = unfinished + len(piece) if first_end < 0 else len(piece) - piece.rfind("\n") - 1
        lines += piece.count("\n")
        if lines > limits.ROWS + 1:
            raise refusal(TOO_MANY_ROWS.format(limits.ROWS))


def _find_header(file: TextIO, layout: Layout) -> tuple[Header, str, int]:
    """The header, the separator that makes most sense of it, and its last line."""
    lines = [line.lstrip("\ufeff") for line in islice(file, limits.ROWS_ABOVE_HEADER + 1)]
    declared = _DECLARED.fullmatch(lines[0]) if lines else None
    separators = declared[1] if declared and declared[1].isascii() else _SEPARATORS
    finder = HeaderFinder(layout)
    readings: list[tuple[Header, str, int]] = []
    for index in range(1 if declared else 0, len(lines)):
        splits = []
        for separator in separators:
            reader = csv.reader(lines[index:], delimiter=separator, skipinitialspace=True)
            try:
                splits.append((finder.match(index + 1, next(reader)), separator, index + reader.line_num))
            except csv.Error:
                continue
        if splits:
            readings.append(max(splits, key=lambda split: (len(split[0].places), len(split[0].names))))
            if readings[-1][0].complete:
                break
    header = likeliest(reading[0] for reading in readings)
    if header is None:
        raise refusal(EMPTY)
    return next((header, *reading[1:]) for reading in readings if reading[0].row == header.row)


def _blocks(file: TextIO, row: int, separator: str) -> Iterator[pl.DataFrame]:
    while text := file.read(_BLOCK_CHARACTERS):
        lines = (text + file.readline()).removesuffix("\n")
        if '"' in lines:
            records, lines_used = _unquoted(lines.split("\n"), file, row, separator)
            yield split_lines(records, UNIT_SEPARATOR)
        else:
            records = pl.Series("line", [lines]).str.split("\n").explode().to_frame()
            lines_used = records.height
            yield split_lines(records.select(row=pl.int_range(row, row + lines_used), line="line"), separator)
        row += lines_used


def _unquoted(lines: list[str], rest: TextIO, first_row: int, separator: str) -> tuple[pl.DataFrame, int]:
    """Undo the quoting of a block, reading on into the rest of the file if its last cell runs over."""
    source = (line.replace(UNIT_SEPARATOR, "\x01") for line in chain((line + "\n" for line in lines), rest))
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True, strict=True)
    rows, records = [], []
    while reader.line_num < len(lines):
        rows.append(first_row + reader.line_num)
        try:
            records.append(UNIT_SEPARATOR.join(next(reader)))
        except csv.Error:
            raise refusal(_BAD_QUOTE, rows[-1]) from None
    return pl.DataFrame({"row": rows, "line": records}), reader.line_num

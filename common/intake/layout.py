"""What a kind of file should hold, and what one was found to hold."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from common.errors import Fault
from common.intake.cells import Cell


@dataclass(frozen=True)
class Column:
    """A required column must be in the header, and its cells must be filled unless `blank` is set.

    It is stored in the model's field, or database column, of its name, unless `field` gives another.
    """

    name: str
    cell: Cell
    required: bool = True
    aliases: tuple[str, ...] = ()
    help: str = ""
    blank: bool = False
    field: str = ""


@dataclass(frozen=True)
class Layout:
    """No two rows may disagree about one `key`, in which blanks compare equal. An empty key allows repeats.

    `published` is tried on a file that lacks the header. It reads the form in which the industry publishes these
    facts, and gives None for any other file. `published_as` names that form for the user.
    """

    kind: str
    columns: tuple[Column, ...]
    key: tuple[str, ...]
    published: Callable[[Path], "Table | None"] | None = None
    published_as: str = ""


@dataclass(frozen=True)
class Table:
    """`frame` holds the sound rows and `rejected` the rest; each has "row" and every column of the layout."""

    frame: pl.DataFrame
    present: frozenset[str]
    faults: list[Fault]
    rejected: pl.DataFrame
    warnings: list[str]
    published: str = ""
    """What the file was taken to be, if it was in a published form."""

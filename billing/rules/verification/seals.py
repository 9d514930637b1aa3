"""The bytes that are hashed, as `docs/seals.md` gives them to auditors.

Seals that auditors keep rest on every byte, so a version is never edited. To seal another column, add a version.
"""

import hashlib
import json
import re
from collections.abc import Iterable
from datetime import date
from typing import Any, NamedTuple

import polars as pl

from common.errors import Refusal

VERSION = 1
INVOICE_FIELDS = {
    1: (
        *("number", "sequence", "run__type", "run__month", "shipper", "network", "issued_on", "due_on"),
        *("net_pence", "vat_pence", "totals", "amends", "query_references", "seller", "buyer"),
    )
}
LINE_FIELDS = {
    1: (
        *("site", "code", "start", "end", "kwh", "rate", "amount_pence"),
        *("event", "formula", "basis", "working", "original", "reference", "due_in"),
    )
}
NULL = r"\N"
_ESCAPES = {"\\": r"\\", "\t": r"\t", "\n": r"\n", "\r": r"\r"}


class Seal(NamedTuple):
    """The chain as far as one entry."""

    position: int
    sha256: str

    def __str__(self) -> str:
        return f"{self.position}-{self.sha256}"

    def then(self, record: str) -> "Seal":
        return Seal(self.position + 1, sha256(f"{self.sha256}\n{record}"))


EMPTY = Seal(0, "0" * 64)


def parse_seal(text: str) -> Seal:
    """Spaces and capitals are forgiven, since it may have been copied from a letter."""
    found = re.fullmatch(r"([0-9]{1,18})-([0-9a-f]{64})", "".join(text.lstrip("\ufeff").split()).lower())
    if not found:
        raise Refusal(
            "This is not a whole seal. A seal is a number, a hyphen, and then 64 digits and letters from a to f.",
            code="invalid",
            field="seal",
        )
    return Seal(int(found[1]), found[2])


def sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def canonical(value: Any) -> str:
    """PostgreSQL keeps neither the order of keys nor the spaces."""
    return json.dumps(value, sort_keys=True, separators=(",", ":"), default=date.isoformat)


def line_text(lines: pl.DataFrame, version: int) -> pl.Series:
    """Each line as one row of text. `working` is JSON, and `original` and `due_in` are already in words."""
    if workings := lines["working"].drop_nulls().unique().to_list():
        lines = lines.with_columns(pl.col("working").replace({one: canonical(json.loads(one)) for one in workings}))
    cells = []
    for name in LINE_FIELDS[version]:
        cell = lines[name].cast(pl.String)
        if lines.schema[name] == pl.String and cell.str.contains_any(list(_ESCAPES)).any():
            cell = cell.str.replace_many(_ESCAPES)
        cells.append(cell.fill_null(NULL))
    return pl.DataFrame(cells).select(text=pl.concat_str(pl.all(), separator="\t")).to_series()


def digest_of(rows: Iterable[str]) -> str:
    """Of a block's rows, or of an invoice's blocks' digests, each ended by a line feed."""
    return sha256("\n".join([*rows, ""]))

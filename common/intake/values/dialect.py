"""What the rest of a file says about how to read one cell."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Dialect:
    """`separator` is empty for a workbook or JSON. `decimal_marks` are those that other numbers plainly use."""

    separator: str = ""
    decimal_marks: frozenset[str] = frozenset()

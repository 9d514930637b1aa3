"""What a kind of file shows before it is loaded, beyond its own rows."""

from dataclasses import dataclass, field
from fractions import Fraction


@dataclass(frozen=True)
class LoadPreview:
    """A sentence and a table, already in words, for a page or a terminal. The last `figures` columns are numbers."""

    title: str
    lead: str
    headings: tuple[str, ...] = ()
    rows: list[tuple[str, ...]] = field(default_factory=list)
    figures: int = 0
    total: tuple[str, ...] = ()


def show_rise(share: Fraction | None) -> str:
    """A percentage with its sign, to one place."""
    if share is None:
        return ""
    tenths = round(abs(share) * 1000)
    return f"{'+' if share > 0 else '−' if share else ''}{tenths // 10:,}.{tenths % 10}%"

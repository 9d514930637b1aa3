"""Runs of days. A period is half-open; its inclusive `last` day is for screens and files."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise

DAY = timedelta(days=1)
FOREVER = date(9999, 1, 1)
"""The end of a period that has none."""


@dataclass(frozen=True, slots=True, order=True)
class Period:
    start: date
    end: date

    @classmethod
    def inclusive(cls, first: date, last: date) -> "Period":
        return cls(first, last + DAY)

    @property
    def last(self) -> date:
        return self.end - DAY

    @property
    def days(self) -> int:
        return max(0, (self.end - self.start).days)

    def __bool__(self) -> bool:
        return self.start < self.end

    def __contains__(self, day: date) -> bool:
        return self.start <= day < self.end

    def __iter__(self) -> Iterator[date]:
        return (self.start + DAY * n for n in range(self.days))

    def __and__(self, other: "Period") -> "Period":
        """The days in both, which is false when there are none."""
        return Period(max(self.start, other.start), min(self.end, other.end))

    def split(self, cuts: Iterable[date]) -> list["Period"]:
        """The pieces between those cuts that fall inside."""
        if not self:
            return []
        edges = sorted({self.start, self.end, *(cut for cut in cuts if cut in self)})
        return [Period(start, end) for start, end in pairwise(edges)]


def without(period: Period, others: Iterable[Period]) -> list[Period]:
    """The runs of its days that are in none of the others."""
    left, start = [], period.start
    for other in sorted(others):
        left.append(Period(start, other.start) & period)
        start = max(start, other.end)
    return [piece for piece in (*left, Period(start, period.end)) if piece]


def runs_of(days: Iterable[date]) -> list[Period]:
    """Days in order, joined into the fewest periods."""
    runs: list[Period] = []
    for day in days:
        start = runs.pop().start if runs and runs[-1].end == day else day
        runs.append(Period.inclusive(start, day))
    return runs

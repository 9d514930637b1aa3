"""A site's consumption as another shipper is shown it: daily where that is known, and otherwise read to read."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from common.periods import Period


class Usage(NamedTuple):
    start: date
    end: date
    kwh: int
    estimated: bool = False

    @property
    def period(self) -> Period:
        return Period(self.start, self.end)


def combine(days: Iterable[Usage], between_reads: Iterable[Usage]) -> list[Usage]:
    """No day is counted twice. Two reads give way to daily quantities only if those cover all of their days."""
    daily = {usage.start: usage for usage in days}
    spans = [usage for usage in between_reads if any(day not in daily for day in usage.period)]
    covered = {day for usage in spans for day in usage.period}
    return sorted([*spans, *(usage for day, usage in daily.items() if day not in covered)])

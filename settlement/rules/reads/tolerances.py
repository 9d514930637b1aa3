"""The two tests of a read's energy."""

from bisect import bisect_left
from collections.abc import Iterable
from datetime import date
from enum import IntEnum
from math import inf
from typing import NamedTuple

import polars as pl

from common.calendar import DAYS_IN_YEAR

DRIFT_TEST_DAYS = 30
"""Drift has no days of its own, so it is tested as if it were the gas of this many [reading]."""

STARTING_VALUES = (
    # AQ up to, inner %, outer % in Classes 1 and 2, outer % in Classes 3 and 4 [unconfirmed]
    (73_200, 300, 600, 1_100),
    (732_000, 250, 550, 1_000),
    (2_196_000, 200, 500, 1_000),
    (29_300_000, 150, 450, 700),
    (58_600_000, 100, 400, 650),
    (None, 100, 350, 550),
)


class Band(NamedTuple):
    effective_from: date
    aq_up_to: int | None
    lower_percent: int
    inner_percent: int
    outer_dm_percent: int
    outer_ndm_percent: int


class Grade(IntEnum):
    WITHIN = 0
    LOW = 1
    HIGH = 2
    BREAKER = 3


class ToleranceTest(NamedTuple):
    """Some energy beside its limits. Energy exactly on a limit is within it."""

    kwh: int
    expected_365ths: int
    """In 365ths of a kWh, so that a share of an AQ is exact."""
    lower_percent: int
    inner_percent: int
    outer_percent: int

    @property
    def grade(self) -> Grade:
        scaled, expected = self.kwh * DAYS_IN_YEAR * 100, self.expected_365ths
        if scaled <= self.inner_percent * expected:
            return Grade.LOW if scaled < self.lower_percent * expected else Grade.WITHIN
        return Grade.HIGH if scaled <= self.outer_percent * expected else Grade.BREAKER

    def most(self, percent: int) -> int:
        """The most kWh that is within an upper limit."""
        return percent * self.expected_365ths // (DAYS_IN_YEAR * 100)

    def least(self) -> int:
        return -(-self.lower_percent * self.expected_365ths // (DAYS_IN_YEAR * 100))


def market_breaker(outer_percent: pl.Expr, soq: pl.Expr, cap: pl.Expr) -> pl.Expr:
    """The most kWh that a DM day's quantity may give without being held [reading]. A site may have no cap."""
    return outer_percent * pl.max_horizontal(soq, cap) // 100


class Tolerances:
    """Each band holds from its date until that band's next row. The first rows also hold for earlier days."""

    def __init__(self, bands: Iterable[Band]) -> None:
        self._bands = sorted(bands, key=lambda band: band.effective_from)
        self._by_day: dict[date, tuple[list[float], list[Band]]] = {}
        self.ends = sorted({band.aq_up_to for band in self._bands if band.aq_up_to is not None})

    def on(self, day: date) -> list[Band]:
        """The bands in force, lowest first."""
        day = max(day, self._bands[0].effective_from)
        latest = {_end(band): band for band in self._bands if band.effective_from <= day}
        return [latest[end] for end in sorted(latest)]

    def band(self, day: date, aq: int) -> Band:
        if day not in self._by_day:
            bands = self.on(day)
            self._by_day[day] = [_end(band) for band in bands[:-1]], bands
        ends, bands = self._by_day[day]
        return bands[bisect_left(ends, aq)]


def _end(band: Band) -> float:
    return inf if band.aq_up_to is None else band.aq_up_to

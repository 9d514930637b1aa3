"""A site's meters and accepted reads, and the energy between them.

Energy depends only on which reads stand, never on the order in which they came.
"""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import polars as pl

from common.calendar import DAYS_IN_YEAR, gas_year
from common.periods import DAY, Period
from register.rules.classes import DAILY_READ_CLASSES, Terms
from register.rules.euc import derived_soq
from register.rules.registration import DM_CLASSES
from settlement.rules.reads import reasons
from settlement.rules.reads.metering import CalorificValues, Fitting, even_shares, fitting_on
from settlement.rules.reads.reasons import Reason
from settlement.rules.reads.tolerances import DRIFT_TEST_DAYS, Tolerances, ToleranceTest

NO_CVS = CalorificValues(())


class MeteredPeriod(NamedTuple):
    """The part of a `RegistrationPeriod` that reads depend on."""

    start: date
    end: date
    shipper: str
    ldz: str
    product_class: int
    aq: int
    status: str
    euc: str
    fixed_soq: int | None


@dataclass(slots=True, eq=False)
class Read:
    """A stored `MeterRead`, or one that has been sent. A blank serial or shipper is that of the day."""

    read_date: date
    serial: str
    type: str
    index: int
    round_the_clock: int
    override: bool
    shipper: str
    received_on: date
    late: bool | None = None
    replaced_on: date | None = None
    turns: int = 0
    measured_from: date | None = None
    kwh: int | None = None
    load: int | None = None
    pk: int | None = None
    row: int = 0
    fitted_on: date = date.min
    by_shipper: bool = False
    """No operator stood between the shipper and Pawl."""

    @property
    def position(self) -> tuple[date, date, str]:
        """On one date the old meter comes before the new, and an actual before its check."""
        return self.read_date, self.fitted_on, self.type


class Day(NamedTuple):
    """A DM day's quantity."""

    gas_day: date
    kwh: int
    estimated: bool


@dataclass(frozen=True)
class ReferenceData:
    """What is the same for every site."""

    cvs: Mapping[str, CalorificValues]
    tolerances: Tolerances
    terms: Mapping[int, Terms]
    load_factors: Mapping[tuple[str, str], Mapping[int, Decimal]]
    """By LDZ and EUC, then by gas year."""

    def load_factor(self, ldz: str, euc: str, day: date) -> Decimal | None:
        """That of the nearest gas year that has one [reading]."""
        factors, wanted = self.load_factors.get((ldz, euc)), gas_year(day)
        return factors[min(factors, key=lambda year: (abs(year - wanted), year))] if factors else None

    @cached_property
    def running_cvs(self) -> pl.DataFrame:
        rows = [(ldz, *row) for ldz, cvs in self.cvs.items() for row in cvs.running()]
        schema = {"ldz": pl.String, "day": pl.Date, "place": pl.Int64, "cv": pl.Int64, "sum": pl.Int64}
        return pl.DataFrame(rows, schema, orient="row")


@dataclass(slots=True)
class MeterPoint:
    market: ReferenceData
    stretches: Sequence[MeteredPeriod] = ()
    fittings: Sequence[Fitting] = ()
    soqs: Sequence[tuple[date, date, int]] = ()
    """A DM site's SOQ from each start until each end, ratchets included."""
    reads: list[Read] = field(default_factory=list)
    """In order of position: those of the dates in question, and the nearest on each side."""

    def stretch_on(self, day: date) -> MeteredPeriod | None:
        for stretch in reversed(self.stretches):
            if stretch.start <= day:
                return stretch
        return None

    def stretches_around(self, read_date: date) -> list[MeteredPeriod]:
        """A read starts one gas day and ends another. The site's registration on each, unless it has ended."""
        today = self.stretch_on(read_date)
        if today and today.start < read_date:
            return [today] if today.status != "ended" else []
        return [
            stretch for stretch in (today, self.stretch_on(read_date - DAY)) if stretch and stretch.status != "ended"
        ]

    def may_send(self, shipper: str, read_date: date) -> bool:
        return any(each.shipper == shipper and each.status == "live" for each in self.stretches_around(read_date))

    def soq_on(self, day: date) -> int | None:
        place = bisect_right(self.soqs, (day, date.max))
        return self.soqs[place - 1][2] if place and day < self.soqs[place - 1][1] else None

    def neighbour(self, read: Read, place: int) -> Read | None:
        """The read at this place, if it is of the same meter."""
        if 0 <= place < len(self.reads) and self.reads[place].fitted_on == read.fitted_on:
            return self.reads[place]
        return None

    def meter_between(self, before: Read, read: Read) -> Fitting:
        """Its details are those of the last day measured [reading]."""
        meter = fitting_on(self.fittings, max(read.read_date - DAY, read.fitted_on))
        assert meter, "A read is admitted only if its meter is known."
        return meter

    def energy(self, before: Read, read: Read, turns: int) -> int | Reason:
        meter, (start, end) = self.meter_between(before, read), self.days_tested(before, read)
        # Without the CV an earlier read may be waiting too, and may be the one that went round the clock.
        cv_sum = self.cv_sum(start, end)
        if isinstance(cv_sum, Reason):
            return cv_sum
        if before.read_date == read.read_date:
            return meter.kwh(meter.drift(before.index, read.index), cv_sum, 1)
        advance = meter.advance(before.index, read.index, turns)
        if advance < 0:
            return reasons.negative_advance(before.index, before.read_date, read.index, read.read_date)
        return meter.kwh(advance, cv_sum, (end - start).days)

    def cv_sum(self, start: date, end: date) -> int | Reason:
        if not self.stretches or start < self.stretches[0].start:
            return reasons.not_registered(start)
        total = 0
        for stretch, first, stop in self._pieces(start, end):
            cvs = self.market.cvs.get(stretch.ldz, NO_CVS)
            part = cvs.total(first, (stop - first).days)
            if part is None:
                return reasons.no_cv(stretch.ldz, *cvs.missing(Period(first, stop)))
            total += part
        return total

    def trial(self, before: Read, read: Read, kwh: int) -> ToleranceTest | Reason:
        """Each day counts by its own class. The band is that of the last day measured [reading]."""
        expected = 0
        for stretch, first, stop in self._pieces(*self.days_tested(before, read)):
            part = self._expected_365ths(stretch, first, stop)
            if part is None:
                return reasons.no_soq(stretch.euc, stretch.ldz)
            expected += part
        band = self.market.tolerances.band(read.read_date, stretch.aq)
        outer = band.outer_dm_percent if stretch.product_class in DM_CLASSES else band.outer_ndm_percent
        if before.read_date == read.read_date:
            return ToleranceTest(abs(kwh), expected * DRIFT_TEST_DAYS, 0, band.inner_percent, outer)
        return ToleranceTest(kwh, expected, band.lower_percent, band.inner_percent, outer)

    def yardstick(self, before: Read, read: Read) -> str:
        stretch = self._pieces(*self.days_tested(before, read))[-1][0]
        return "the SOQ" if stretch.product_class in DAILY_READ_CLASSES else "the AQ"

    def days_tested(self, before: Read, read: Read) -> tuple[date, date]:
        """Drift takes its CV and SOQ from the day before, or on a site's first day from that day."""
        if before.read_date < read.read_date:
            return before.read_date, read.read_date
        day = read.read_date - DAY if self.stretch_on(read.read_date - DAY) else read.read_date
        return day, day + DAY

    def dm_days(self, read: Read) -> Iterator[Day]:
        """The gas of several days is shared evenly, as estimates: no one day is known to have ratcheted [reading]."""
        start, end = read.measured_from, read.read_date
        if start is None or start == end or read.kwh is None:
            return
        for stretch, first, stop in self._pieces(start, end):
            if stretch.product_class not in DM_CLASSES or stretch.status == "ended":
                continue
            if (days := (end - start).days) == 1:
                yield Day(start, read.kwh, estimated=False)
            else:
                shares = even_shares(read.kwh, days)
                yield from (Day(day, shares[(day - start).days], estimated=True) for day in Period(first, stop))

    def _pieces(self, start: date, end: date) -> list[tuple[MeteredPeriod, date, date]]:
        if self.stretches and self.stretches[-1].start <= start:
            return [(self.stretches[-1], start, end)]
        return [
            (stretch, max(start, stretch.start), min(end, stretch.end))
            for stretch in self.stretches
            if stretch.start < end and start < stretch.end
        ]

    def _expected_365ths(self, stretch: MeteredPeriod, start: date, end: date) -> int | None:
        days = (end - start).days
        if stretch.product_class not in DAILY_READ_CLASSES:
            return stretch.aq * days
        if stretch.product_class not in DM_CLASSES:
            soq = self._ndm_soq(stretch, end - DAY)
        elif days == 1:
            soq = self.soq_on(start)
        else:
            spans = ((Period(first, stop) & Period(start, end), soq) for first, stop, soq in self.soqs)
            return DAYS_IN_YEAR * sum(span.days * soq for span, soq in spans)
        return None if soq is None else DAYS_IN_YEAR * soq * days

    def _ndm_soq(self, stretch: MeteredPeriod, day: date) -> int | None:
        """The SOQ that was given, or else the rolling AQ's [reading]."""
        if stretch.fixed_soq is not None:
            return stretch.fixed_soq
        factor = self.market.load_factor(stretch.ldz, stretch.euc, day)
        return derived_soq(stretch.aq, factor) if factor else None

"""A meter point's energy: what was metered, less what was allocated (UNC 0432, section 3, "Reconciliation")."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from common.periods import Period
from settlement.rules.allocation.demand import whole_kwh
from settlement.rules.sharing import spread

DM, DAILY, PERIODIC, RESYNC, LDZ_ERROR = "dm", "daily", "periodic", "resync", "ldz-error"
FORMS = {
    DM: "DM actual",
    DAILY: "Class 3 batch",
    PERIODIC: "Class 4 read",
    RESYNC: "Resynchronisation",
    LDZ_ERROR: "LDZ measurement error",
}
FORM_OF_CLASS = {1: DM, 2: DM, 3: DAILY, 4: PERIODIC}


class AllocatedDay(NamedTuple):
    """A day that has closed out, on which the site was a shipper's."""

    shipper: str
    ldz: str
    form: str
    kwh: int


class Measure(NamedTuple):
    """Energy that belongs to some days together: that between two reads, or a drift."""

    period: Period
    kwh: int


class Spread(NamedTuple):
    """How a measure was shared among its days."""

    form: str
    period: Period
    measured_kwh: int
    allocated_kwh: int = 0
    own_days_kwh: int = 0
    """What was metered on those of its days that have a quantity of their own."""
    by_profile: int = 0
    """Its days that have no allocation, and for which the profile stood in."""

    @property
    def kwh(self) -> int:
        metered = self.measured_kwh if self.form == RESYNC else max(0, self.measured_kwh - self.own_days_kwh)
        return metered - self.allocated_kwh


@dataclass(slots=True)
class ReconciledDay:
    allotted: AllocatedDay
    metered: int | None = None
    """None while no read has measured it."""
    drift: int = 0
    spreads: tuple[Spread, ...] = ()

    @property
    def kwh(self) -> int:
        return self.drift + (0 if self.metered is None else self.metered - self.allotted.kwh)


class Check(NamedTuple):
    """A meter's first read, or a check read. `drift` is None unless there is a derived read beside it."""

    read_date: date
    serial: str
    drift: int | None


def drifts(checks: Iterable[Check]) -> Iterator[Measure]:
    """Each goes back to the resynchronisation before, or else to its meter's first read [reading]. In date order."""
    last: dict[str, date] = {}
    for read_date, serial, drift in checks:
        if drift and last.get(serial, read_date) < read_date:
            yield Measure(Period(last[serial], read_date), drift)
        last[serial] = read_date


@dataclass
class SiteReconciliation:
    """One site's days. `expect_none` raises if any of the days that it is given still waits for an allocation."""

    allotted: Mapping[date, AllocatedDay]
    expect_none: Callable[[Sequence[date]], None]
    by_profile: Callable[[date], Fraction]
    """What a day would have been allocated."""

    def __post_init__(self) -> None:
        self.days: dict[date, ReconciledDay] = {}

    def add_quantity(self, day: date, kwh: int) -> None:
        """A DM day that is still open has nothing to reconcile: it will close out on this."""
        if (allotted := self.allotted.get(day)) and allotted.form == DM:
            self.days[day] = ReconciledDay(allotted, kwh)

    def add_read(self, read: Measure, actuals: Mapping[date, int]) -> None:
        """By the allocation, over the days that have no actual of their own. After the quantities."""
        days = [day for day in read.period if day not in actuals]
        if not (first := self._first_due(days)):
            return
        others = {day: whole_kwh(self.by_profile(day)) for day in days if day not in self.allotted}
        weights = [others[day] if day in others else self.allotted[day].kwh for day in days]
        own = sum(actuals[day] for day in read.period if day in actuals) if len(days) < read.period.days else 0
        how = Spread(first.form, read.period, read.kwh, sum(weights), own, len(others))
        spreads = (how,) if read.period.days > 1 else ()
        for day, weight, share in zip(days, weights, spread(how.kwh, weights), strict=True):
            if day not in others:
                self.days[day] = ReconciledDay(self.allotted[day], weight + share, 0, spreads)

    def add_drift(self, drift: Measure) -> None:
        """As arising equally across its period. After the reads."""
        days, how = list(drift.period), Spread(RESYNC, *drift)
        if not self._first_due(days):
            return
        for day, share in zip(days, spread(drift.kwh, [1] * len(days)), strict=True):
            if day in self.allotted:
                found = self.days.setdefault(day, ReconciledDay(self.allotted[day]))
                found.drift += share
                found.spreads += (how,)

    def _first_due(self, days: Sequence[date]) -> AllocatedDay | None:
        if missing := [day for day in days if day not in self.allotted]:
            self.expect_none(missing)
        return next((self.allotted[day] for day in days if day in self.allotted), None)

"""The rolling AQ (UNC 0432, AQ BRD 8.2 and 8.3): which two reads make it, and its arithmetic."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from common.calendar import DAYS_IN_YEAR, add_months
from common.periods import Period
from common.text import show_day
from register.rules.registration import RegistrationPeriod
from settlement.rules.allocation.demand import whole_kwh

LEAST_AQ = 1
"""For a site that burnt nothing [unconfirmed]."""

NO_NEW_READ = "NO_NEW_READ"
TITLES = {
    NO_NEW_READ: "No new read",
    "TOO_SHORT": "Reads too close together",
    "TOO_LONG": "Reads too far apart",
    "UNMEASURED": "A gap between the reads",
    "CORRECTED": "Recently corrected",
    "STATED": "Stated in the register",
    "NOT_LIVE": "Not live",
    "NO_DEMAND": "A profile of zero",
    "MISSING_DEMAND": "No profile or weather",
    "MISSING_LOAD_FACTOR": "No load factor",
}
HOLDS = ("MISSING_DEMAND", "MISSING_LOAD_FACTOR")
"""The reasons that go away when something is loaded."""


class NoAq(Exception):
    """Why a site's AQ is not calculated. The message is for its shipper."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


@dataclass(frozen=True, slots=True)
class Terms:
    least_months: int = 9
    most_months: int = 36
    correction_percent: int = 5


class Advance(NamedTuple):
    """An accepted read. One that is measured from its own date is a check, and holds drift."""

    read_date: date
    measured_from: date | None
    kwh: int | None


class Reference(NamedTuple):
    """The days between the two reads, and all the gas that was metered in them."""

    period: Period
    kwh: int


def reference(reads: Sequence[Advance], terms: Terms, corrected_on: date | None = None) -> Reference:
    """From the last of these reads, in date order, to the one nearest 365 days before it. Raises `NoAq`.

    Of two that are as near, the earlier is taken. Gas burnt before a correction says nothing of the site now, so
    neither read may be older than that. Both are [reading].
    """
    closing = reads[-1].read_date
    earliest, latest = add_months(closing, -terms.most_months), add_months(closing, -terms.least_months)
    since = f"the read of {show_day(closing)}"
    if corrected_on and corrected_on > latest:
        raise NoAq("CORRECTED", _corrected(corrected_on, terms))
    old_enough = {read.read_date for read in reads if read.read_date <= latest}
    if not old_enough:
        raise too_short(closing, terms)
    if max(old_enough) < earliest:
        raise NoAq(
            "TOO_LONG", f"There is no actual read {terms.least_months} to {terms.most_months} months before {since}."
        )
    if corrected_on and corrected_on > max(old_enough):
        raise NoAq("CORRECTED", _corrected(corrected_on, terms))
    energy = _energy_since(reads)
    partners = [day for day in energy if max(earliest, corrected_on or earliest) <= day <= latest]
    if not partners:
        raise NoAq(
            "UNMEASURED",
            f"The gas up to {show_day(min(energy))} is not measured, so there are not {terms.least_months} months "
            f"before {since}. A meter exchange needs a closing and an opening read, and each day needs its CV.",
        )
    opening = min(partners, key=lambda day: (abs((closing - day).days - DAYS_IN_YEAR), day))
    return Reference(Period(opening, closing), energy[opening])


def too_short(closing: date, terms: Terms) -> NoAq:
    return NoAq(
        "TOO_SHORT",
        f"There is no actual read {terms.least_months} months or more before the read of {show_day(closing)}.",
    )


def _corrected(day: date, terms: Terms) -> str:
    return (
        f"The AQ is corrected from {show_day(day)}. The next needs two reads from that day on, "
        f"{terms.least_months} months or more apart."
    )


def _energy_since(reads: Sequence[Advance]) -> dict[date, int]:
    """The kWh from each earlier read to the last, as far back as every day is measured, whatever the meter."""
    steps, drift = {}, Counter[date]()
    for day, start, kwh in reads:
        if start == day:
            drift[day] += kwh or 0
        elif start is not None and kwh is not None:
            steps[day] = start, kwh
    day = reads[-1].read_date
    found = {day: 0}
    while day in steps:
        start, kwh = steps[day]
        found[start] = found[day] + kwh + drift[day]
        day = start
    return found


def weighted_days(
    period: Period, standings: Sequence[RegistrationPeriod], total: Callable[[RegistrationPeriod, Period], Fraction]
) -> Fraction:
    """Σ ALP × max(0.01, 1 + DAF × WCF). Each day has the EUC that it was allocated on [reading]."""
    return sum((total(site, days) for site in standings if (days := site.period & period)), Fraction(0))


def annualised(kwh: int, days: Fraction) -> int:
    """kWh × 365 ÷ the days, which for a Class 3 or 4 site are weighted."""
    if days <= 0:
        raise NoAq("NO_DEMAND", "The profile expects no gas at all between the two reads.")
    return max(LEAST_AQ, whole_kwh(kwh * DAYS_IN_YEAR / days))

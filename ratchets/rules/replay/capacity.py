"""Bookings, the cap, and when a ratcheted SOQ is charged."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from common.calendar import add_months, close_out, next_month
from common.periods import Period
from common.text import show_day
from register.rules.registration import RegistrationPeriod

SHQ_MULTIPLES = (4, 24)
CAP_TIMES_BOOKING = 2
CAP_TIMES_SHQ = 16
REDUCTION_MONTHS = (10, 11, 12, 1)


@dataclass(frozen=True, slots=True)
class Capacity:
    soq: int
    booking: int
    shq: int
    stated_cap: int | None = None

    @property
    def cap(self) -> int:
        """The provisional maximum. Ratchets do not move it, but it is never below the SOQ."""
        provisional = min(CAP_TIMES_BOOKING * self.booking, CAP_TIMES_SHQ * self.shq)
        return max(self.soq, self.stated_cap or provisional)


def booking_fault(soq: int, shq: int) -> str | None:
    """UNC TPD G5.3 and G5.4."""
    least, most = SHQ_MULTIPLES
    if least * shq <= soq <= most * shq:
        return None
    return (
        f"An SOQ must be {least} to {most} times the SHQ. "
        f"With an SHQ of {shq:,} that is {least * shq:,} to {most * shq:,} kWh."
    )


def reduction_fault(day: date, soq_before: int, soq: int) -> str | None:
    if soq >= soq_before or day.month in REDUCTION_MONTHS:
        return None
    return (
        f"A reduction may take effect only from October to January. "
        f"On {show_day(day)} this would reduce the SOQ from {soq_before:,} kWh."
    )


def year_before(day: date) -> Period:
    return Period(add_months(day, -12), day)


def was_dm_in_year_before(standings: Sequence[RegistrationPeriod], day: date) -> bool:
    """A site that becomes DM on this day is then returning, not new to it. An ended site is in no class [reading]."""
    return any(one.is_dm and one.status != "ended" and one.period & year_before(day) for one in standings)


def holds_capacity(site: RegistrationPeriod, day: date) -> bool:
    """Whether the site is daily metered, and pays for LDZ capacity, on this day."""
    return site.is_dm and day in site.paying


def in_season(site: RegistrationPeriod, day: date) -> bool:
    """From 1 October to 31 May; a seasonal site is in season whenever its contract runs."""
    return site.contract is not None or not 6 <= day.month <= 9


def charged_from(ratchet_day: date) -> date:
    """A ratcheted SOQ is charged from the 1st of the month after its close-out."""
    return next_month(close_out(ratchet_day))

"""Bookings below what the site has lately taken. They are allowed, but a shipper must book in good faith."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import NamedTuple

from common.periods import Period
from common.text import show_day
from ratchets.rules.replay.capacity import year_before
from ratchets.rules.replay.timeline import Timeline
from ratchets.rules.replay.walk import Booking


class Peak(NamedTuple):
    day: date
    kwh: int


def days_looked_at(asked_on: date, day: date) -> Period:
    """The 12 months before a booking was asked for, and the days from then until it takes effect [reading]."""
    return Period(year_before(asked_on).start, day)


def peak_above(soq: int, actuals: Mapping[date, int], days: Period) -> Peak | None:
    """The highest actual of these days, or the latest of equals, if it is above the SOQ."""
    above = [(kwh, day) for day, kwh in actuals.items() if kwh > soq and day in days]
    return Peak(*max(above)[::-1]) if above else None


def low_bookings(timeline: Timeline) -> Iterator[tuple[Booking, Peak]]:
    """Of several bookings on one day, only the last is ever in force."""
    for day, booking in {booking.day: booking for booking in timeline.bookings}.items():
        if peak := peak_above(booking.soq, timeline.site.actuals, days_looked_at(booking.asked_on or day, day)):
            yield booking, peak


def warning(soq: int, peak: Peak) -> str:
    return (
        f"An SOQ of {soq:,} kWh is below the {peak.kwh:,} kWh that the site took on {show_day(peak.day)}. "
        "It is allowed, but a shipper must book in good faith, so it is listed for the operator and the transporter."
    )

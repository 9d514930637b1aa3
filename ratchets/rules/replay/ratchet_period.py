"""The Ratchet Period: the days for which a ratchet shows that too little was booked."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import Any

from common.calendar import close_out, gas_year_start
from common.periods import Period
from common.text import show_day
from ratchets.rules.replay.capacity import charged_from, holds_capacity
from ratchets.rules.replay.timeline import Timeline
from ratchets.rules.replay.walk import Ratchet
from tariffs.rules.working import days_of


@dataclass(frozen=True)
class ExplainedPeriod:
    """A period, and why it starts and ends where it does."""

    period: Period
    starts_because: str
    ends_because: str

    def as_json(self) -> dict[str, Any]:
        return {**days_of(self.period), "starts_because": self.starts_because, "ends_because": self.ends_because}


def ratchet_period(ratchet: Ratchet, timeline: Timeline) -> ExplainedPeriod:
    start, starts_because = max(_starts(ratchet, timeline), key=lambda candidate: candidate[0])
    end, ends_because = min(_ends(ratchet, timeline), key=lambda candidate: candidate[0])
    return ExplainedPeriod(Period(start, end), starts_because, ends_because)


def _starts(ratchet: Ratchet, timeline: Timeline) -> Iterator[tuple[date, str]]:
    if contract := ratchet.site.contract:
        yield contract.start, "The seasonal contract starts."
    else:
        yield gas_year_start(ratchet.day), "The gas year starts."

    registrations = [registration for registration in timeline.site.standings if registration.start <= ratchet.day]
    yield registrations[0].start, "The site was first registered."
    for before, after in pairwise(registrations):
        if not before.is_live_on_ldz:
            yield after.start, "The site was registered again."
        if not before.is_dm:
            yield after.start, "The site became daily metered."
        if before.shipper != after.shipper and ratchet.rules.shipper_change == "curtail":
            yield after.start, f"{after.shipper} took the site, and these rules curtail the period there."

    landing = timeline.soft_landing(ratchet.day)
    if landing and landing.end <= ratchet.day:
        yield landing.end, "The soft landing ended the day before."

    if ratchet.rules.reductions == "stop":
        for booking in timeline.bookings:
            if booking.is_reduction and booking.day <= ratchet.day:
                yield booking.day, f"The SOQ was reduced to {booking.soq:,} kWh, and these rules stop there."


def _ends(ratchet: Ratchet, timeline: Timeline) -> Iterator[tuple[date, str]]:
    charged = charged_from(ratchet.day)
    closes = show_day(close_out(ratchet.day))
    yield charged, f"The day closes out on {closes}, so the new SOQ is charged from {show_day(charged)}."
    for booking in timeline.bookings:
        if booking.day > ratchet.day:
            yield booking.day, f"A booking of {booking.soq:,} kWh takes effect on {show_day(booking.day)}."
    if contract := ratchet.site.contract:
        yield contract.end, "The seasonal contract ends."
    for registration in timeline.site.standings:
        # A later row may stop the capacity on its own day, or bring the end of a seasonal contract forward.
        for day in (registration.start, registration.paying.end):
            if day > ratchet.day and day in registration.period and not holds_capacity(registration, day):
                yield day, f"The site holds no DM capacity from {show_day(day)}."  # [reading]

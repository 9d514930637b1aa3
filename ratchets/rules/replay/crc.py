"""The Capacity Reconciliation Charge: a shipper that gives up capacity, and then needs it, pays for the gap."""

from collections.abc import Sequence
from datetime import date

from common.calendar import gas_year
from common.periods import Period
from common.text import show_day
from ratchets.rules.replay.capacity import holds_capacity
from ratchets.rules.replay.charges import LDZ_CAPACITY, Charge
from ratchets.rules.replay.cover import Slice, top_up_cost
from ratchets.rules.replay.ratchet_period import ExplainedPeriod
from ratchets.rules.replay.timeline import Timeline
from ratchets.rules.replay.walk import Booking, Ratchet
from ratchets.rules.replay.working import Inputs, ratchet_inputs, site_inputs, top_up_working
from tariffs.rules.book import Tariff
from tariffs.rules.rates import whole_pence
from tariffs.rules.working import kwh

RULE = "Capacity Reconciliation Charge: ZCA and CCA are topped up for the capacity that was given up and is now needed."


def top_up_wanted(day: date, shipper: str, new_soq: int, timeline: Timeline) -> list[tuple[Period, int]]:
    """From the shipper's first reduction of the gas year to the day before the rise.

    Each day's level is the lesser of the new SOQ and the highest SOQ given up by that day [reading].
    """
    reductions = [
        booking
        for booking in timeline.bookings
        if booking.is_reduction
        and booking.site.shipper == shipper
        and booking.day < day
        and gas_year(booking.day) == gas_year(day)
    ]
    if not reductions:
        return []
    cuts = [reduction.day for reduction in reductions]
    cuts += [
        edge
        for registration in timeline.site.standings
        for edge in (registration.start, registration.paying.start, registration.paying.end)
    ]
    return [
        (piece, min(new_soq, max(cut.soq_before or 0 for cut in reductions if cut.day <= piece.start)))
        for piece in Period(reductions[0].day, day).split(cuts)
        if (site := timeline.registration(piece.start)) and holds_capacity(site, piece.start)
    ]


def charge(rise: Ratchet | Booking, slices: Sequence[Slice], tariff: Tariff) -> list[Charge]:
    if not slices:
        return []
    cause = "ratchet" if isinstance(rise, Ratchet) else "revision" if rise.revision else "change of class"
    period = ExplainedPeriod(
        Period(slices[0].period.start, slices[-1].period.end),
        "The shipper's first reduction of this gas year took effect.",
        f"The {cause} is on {show_day(rise.day)}.",
    )
    return [
        Charge(
            "CRC",
            rise.site,
            period.period,
            whole_pence(top_up_cost(slices, tariff, LDZ_CAPACITY)),
            max(piece.level - piece.paid for piece in slices),
            lambda: top_up_working(RULE, _inputs(rise), period, slices, tariff, LDZ_CAPACITY),
        )
    ]


def _inputs(rise: Ratchet | Booking) -> Inputs:
    if isinstance(rise, Ratchet):
        return ratchet_inputs(rise)
    return [
        ("Revision", rise.revision.reference) if rise.revision else ("Booked by", "Notice of a change of class"),
        ("Takes effect", show_day(rise.day)),
        ("SOQ before", kwh(rise.soq_before or 0)),
        ("New SOQ", kwh(rise.soq)),
        *site_inputs(rise.site),
    ]

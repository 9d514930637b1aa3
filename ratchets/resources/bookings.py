"""Checks on the bookings in a `supply-points` file that need the site's SOQ history, ratchets and all."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import Any

import polars as pl

from common import db
from common.periods import DAY
from common.services.loading import LoadResult
from common.text import show_day
from ratchets.models import LowBooking
from ratchets.rules.replay import low_bookings
from ratchets.rules.replay.capacity import booking_fault, was_dm_in_year_before
from register.models import Registration, SoqPeriod
from register.rules.registration import RegistrationPeriod, registration_on
from register.services.sites.registrations import by_site, registrations_of


def check_bookings(rows: pl.DataFrame, intake: LoadResult) -> None:
    for chunk in rows.select("row", "site", "effective_from").iter_slices(db.SITES_PER_QUERY):
        histories = by_site(SoqPeriod.objects.filter(db.among("site", chunk["site"])), ("start", "soq", "shq"), tuple)
        registrations = registrations_of(Registration.objects.filter(db.among("site", histories)))
        for row, mprn, day in chunk.filter(pl.col("site").is_in(list(histories))).iter_rows():
            site = registration_on(registrations.get(mprn, ()), day)
            if site is None or not site.is_dm:
                continue
            intake.warnings += [f"Row {row}, {mprn}: {doubt}" for doubt in _doubts(site, histories[mprn])]
            if site.booked_soq is None:
                continue
            earlier = [period for period in histories[mprn] if period[0] < day]
            if fault := booking_fault(site.booked_soq, site.stated_shq or earlier[-1][2]):
                intake.fault(row, "soq", site.booked_soq, fault)
            before = registration_on(registrations[mprn], day - DAY)
            if not before or not earlier or site.booked_soq >= earlier[-1][1]:
                continue
            lowers = f"the SOQ of {mprn} from {earlier[-1][1]:,} to {site.booked_soq:,} kWh on {show_day(day)}"
            if site.notified_on:
                if _soq_on(day, histories[mprn]) > site.booked_soq:
                    intake.warnings.append(f"Row {row} would lower {lowers}. That is out of season, so it lapses.")
            elif before.is_dm and before.shipper == site.shipper:
                intake.warnings.append(
                    f"Row {row} lowers {lowers}. It is booked, but not as a reduction: "
                    "load a capacity revision for that."
                )
            elif not before.is_dm and was_dm_in_year_before(registrations[mprn], day):
                intake.warnings.append(
                    f"Row {row} lowers {lowers}, as the site returns to DM. It is booked, but not as a reduction: "
                    "give notified_on if it is the shipper's notice."
                )
        warn_of_low_bookings(chunk.iter_rows(), intake)


def warn_of_low_bookings(rows: Iterable[tuple[int, str, date]], intake: LoadResult) -> None:
    """Each row's number and site, and the day on which it takes effect."""
    numbers = {(mprn, day): row for row, mprn, day in rows}
    for low in LowBooking.objects.filter(db.among("site", {mprn for mprn, _ in numbers})).order_by("site_id", "day"):
        if (key := (low.site_id, low.day)) in numbers:
            warning = low_bookings.warning(low.soq, low_bookings.Peak(low.peak_day, low.peak_kwh))
            intake.warnings.append(f"Row {numbers[key]}, {low.site_id}: {warning}")


def _soq_on(day: date, history: Sequence[tuple[Any, ...]]) -> int:
    return [period for period in history if period[0] <= day][-1][1]


def _doubts(site: RegistrationPeriod, history: Sequence[tuple[Any, ...]]) -> Iterator[str]:
    """A slip in an SHQ or a stated cap can pull the cap down to the SOQ, which makes every ratchet a breach."""
    soq = _soq_on(site.start, history)
    if site.stated_cap and site.stated_cap < soq:
        yield f"The pmsoq of {site.stated_cap:,} kWh is below the SOQ of {soq:,}, so the cap is the SOQ."
    if site.stated_shq and site.booked_soq is None and (fault := booking_fault(soq, site.stated_shq)):
        yield f"The SOQ is {soq:,} kWh, so check the new SHQ, which moves the cap. {fault}"

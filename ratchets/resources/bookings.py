"""Checks on the bookings in a `supply-points` file that need the site's SOQ history, ratchets and all."""

from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from common import db
from common.periods import DAY
from common.services.loading import LoadResult
from common.text import show_day
from ratchets.rules.replay.capacity import booking_fault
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
            if before and before.is_dm and before.shipper == site.shipper and site.booked_soq < earlier[-1][1]:
                intake.warnings.append(
                    f"Row {row} lowers the SOQ of {mprn} from {earlier[-1][1]:,} to {site.booked_soq:,} kWh on "
                    f"{show_day(day)}. It is booked, but not as a reduction: load a capacity revision for that."
                )


def _doubts(site: RegistrationPeriod, history: Sequence[tuple[Any, ...]]) -> Iterator[str]:
    """A slip in an SHQ or a stated cap can pull the cap down to the SOQ, which makes every ratchet a breach."""
    soq = [period for period in history if period[0] <= site.start][-1][1]
    if site.stated_cap and site.stated_cap < soq:
        yield f"The pmsoq of {site.stated_cap:,} kWh is below the SOQ of {soq:,}, so the cap is the SOQ."
    if site.stated_shq and site.booked_soq is None and (fault := booking_fault(soq, site.stated_shq)):
        yield f"The SOQ is {soq:,} kWh, so check the new SHQ, which moves the cap. {fault}"

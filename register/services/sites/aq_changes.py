"""Puts calculated and corrected AQs into the register."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date

import polars as pl
from django.db.models import Count, Max, Q

from common import db
from common.periods import DAY, FOREVER
from common.text import count_of, some_of
from register.models import Registration, SupplyPointChange
from register.models.sites import AqChange
from register.rules import aq_changes_bulk
from register.rules.registration import NewAq, registration_on, snapshot_day
from register.services.sites.batches import Batch
from register.services.sites.registrations import new_aqs, refresh_registrations, registrations_of
from register.signals import announce_charges, announce_registrations, aqs_appended

_SNAPSHOT = {"site": pl.String, "aq": pl.Int64, "euc": pl.String}
_REGISTRATION = {
    **dict.fromkeys(("site", "shipper", "exit_zone", "ldz", "network", "status", "kind", "sector"), pl.String),
    **dict.fromkeys(("euc", "name", "postcode", "fixed_euc"), pl.String),
    **dict.fromkeys(("product_class", "aq", "fixed_aq", "fixed_soq"), pl.Int64),
    **dict.fromkeys(("end", "seasonal_from", "seasonal_to", "fixed_on"), pl.Date),
    "monthly_read": pl.Boolean,
}
"""All that a Class 3 or 4 site carries from one registration to the next."""


def set_aqs(new: Collection[tuple[str, NewAq]], withdrawn: Iterable[tuple[str, date]] = ()) -> None:
    """For a chunk of sites. Each AQ takes the place of any of its day. The caller holds the lock on facts."""
    by_day = defaultdict(list)
    for mprn, day in (*withdrawn, *((mprn, one.effective_from) for mprn, one in new)):
        by_day[day].append(mprn)
    since: dict[str, date] = {}
    for day, mprns in sorted(by_day.items(), reverse=True):
        AqChange.objects.filter(site__in=mprns, effective_from=day).delete()
        since |= dict.fromkeys(mprns, day)
    if since:
        db.insert_rows(AqChange, ("site", *NewAq._fields), [(mprn, *one) for mprn, one in new])
        refresh_registrations(since)
        announce_registrations(since)


def last_changes(batch: Batch) -> pl.DataFrame:
    """The day of each site's `last_change` or AQ, whether one was `corrected`, and whether a row `states_frequency`."""
    rows = SupplyPointChange.objects.values_list("site")
    aqs = AqChange.objects.values_list("site")
    schema = {"site": pl.String, "last_change": pl.Date}
    found = [
        batch.fetch(rows.annotate(Max("effective_from"), Count("monthly_read")), schema | {"stated": pl.Int64}),
        batch.fetch(
            aqs.annotate(Max("effective_from"), corrections=Count("site", filter=Q(corrected=True))),
            schema | {"corrections": pl.Int64},
        ),
    ]
    return (
        pl.concat(found, how="diagonal")
        .group_by("site")
        .agg(pl.max("last_change"), corrected=pl.sum("corrections") > 0, states_frequency=pl.sum("stated") > 0)
    )


def append_aqs(new: pl.DataFrame) -> None:
    """As `set_aqs`, for Class 3 and 4 sites whose `new_aq` is `effective_from` a day after their `last_changes`.

    Their registrations before that day cannot have changed, so they are neither read nor written.
    """
    for (day,), own in new.partition_by("effective_from", as_dict=True, include_key=False).items():
        batch = Batch(own["site"])
        eve = batch.fetch(Registration.objects.on(day - DAY), _REGISTRATION).join(own, on="site")
        decembers = [december for april in aq_changes_bulk.aprils_from(day) if (december := snapshot_day(april)) < day]
        snapshots = {december: batch.fetch(Registration.objects.on(december), _SNAPSHOT) for december in decembers}
        registrations = aq_changes_bulk.registrations_from(day, eve, snapshots)
        # Those that stop short of for ever are to be fixed again in an April.
        later = eve.filter(pl.col("end") < FOREVER)["site"]
        Registration.objects.filter(db.among("site", later), start__gte=day).delete()
        Registration.objects.filter(db.among("site", own["site"]), end__gt=day).update(end=day)
        db.insert_frame(Registration, registrations)
        db.insert_frame(AqChange, own.select("site", effective_from=day, aq="new_aq", corrected=False))
        aqs_appended.send(None, new_aqs=registrations.filter(start=day))
        announce_charges(dict.fromkeys(own["site"].to_list(), day))


def clashes(stated: Iterable[tuple[str, date, int]]) -> list[str]:
    """Warnings about rows, just loaded, whose AQ differs from one that Pawl set."""
    if not AqChange.objects.exists():
        return []
    outranked, replacing = set(), set()
    for chunk in db.chunked(stated):
        aqs = new_aqs({mprn for mprn, _, _ in chunk})
        registrations = registrations_of(Registration.objects.filter(site__in=list(aqs)))
        for mprn, day, aq in chunk:
            set_before = [one.aq for one in aqs.get(mprn, ()) if one.effective_from <= day]
            before, now = (registration_on(registrations.get(mprn, ()), each) for each in (day - DAY, day))
            if set_before and now and now.aq != aq:
                outranked.add(mprn)
            elif set_before and before and before.aq == set_before[-1] != aq:
                replacing.add(mprn)
    warnings = {
        "is kept, since the row has its date or repeats an older AQ,": outranked,
        "is replaced from the row's date": replacing,
    }
    return [
        f"A calculated or corrected AQ {fate} at {count_of(len(sites), 'site')}: {some_of(sorted(sites))}."
        for fate, sites in warnings.items()
        if sites
    ]

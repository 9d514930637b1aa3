"""Bills in bulk the sites at which nothing changes all month, which are nearly all."""

from datetime import date

import polars as pl
from django.db.models import Q

from billing.models import Run
from billing.rules.runs import charges_bulk
from billing.services.runs.charges import pricer_of
from common import columns, db
from common.calendar import month_of, previous_month
from ratchets.services.replay.replays import sites_with_events
from register.models import Registration, SoqPeriod
from register.services.sites.registrations import Sites
from settlement.services.allocation.allocated import allocated_all_month
from tariffs.services import tariff_book


def lines_in_bulk(run_type: str, month: date, sites: Sites) -> tuple[pl.DataFrame, Sites]:
    """The lines that `run_types.due_in` would give those sites, and the sites that are left to it."""
    days = month_of(month)
    registered = Registration.objects.during(days).filter(sites)
    all_month = Q(start__lte=days.start, end__gte=days.end)
    unchanged = db.fetch_frame(
        registered.filter(all_month, seasonal_from=None), {**charges_bulk.SITES, "ldz": pl.String}
    )
    if not columns.is_worthwhile(unchanged.height):
        return pl.DataFrame(), sites
    soqs = db.fetch_frame(SoqPeriod.objects.filter(sites, all_month), {"site": pl.String, "charged_soq": pl.Int64})
    quiet, pricer = unchanged.join(soqs, on="site", how="left"), pricer_of(month, tariff_book())
    events: list[str] = []
    if run_type == Run.Type.CAPACITY:
        events = sites_with_events(sites, month_of(previous_month(month)))
        lines = charges_bulk.capacity_lines(pricer, quiet.filter(~pl.col("site").is_in(events)))
    else:
        allocated = allocated_all_month(sites, month).join(quiet, on=["site", "ldz"], how="semi")
        lines = charges_bulk.commodity_lines(pricer, quiet, allocated)
    changing = db.fetch_frame(registered.exclude(all_month, seasonal_from=None), {"site": pl.String})
    left = columns.without(pl.concat([changing, unchanged.select("site")]), lines)
    return lines.filter(pl.col("amount_pence") != 0), db.among("site", sorted({*left["site"], *events}))

"""DM days with no actual quantity."""

import polars as pl
from django.db.models import Q

from common.periods import Period
from common.text import show_period
from reporting.services.reports.reports import SPAN, STAFF, Filters, Report, register
from reporting.services.reports.results import Figure, Result, Show, Table
from settlement.services.safeguards.missing_actuals import dm_spells, gaps, recent, tally

TITLE = "Days with no actual"
ABOUT = "Days on which a Class 1 or 2 site has no quantity, or only an estimate. Such a day cannot ratchet."
LONG_DAYS = 100


def _days(filters: Filters) -> Period:
    """A day that is not yet due is not missing."""
    usual = recent(filters.as_of)
    asked = filters.span(usual)
    return Period(asked.start, min(asked.end, usual.end))


def missing_actuals(filters: Filters) -> Result:
    days, among = _days(filters), Q(**filters.lookups(shipper="shipper", network="network", mprn="site"))
    short = tally(dm_spells(days, among)).filter(pl.col("missing") > 0)
    shippers = short.group_by("shipper").agg(pl.col("site").n_unique(), pl.col("missing").sum())
    by_shipper = shippers.sort("missing", "shipper", descending=[True, False]).rows()
    return Result(
        "missing-actuals",
        ("mprn", "shipper", "network", "from", "to", "days", "estimated_days"),
        ((*gap[:3], gap.period.start, gap.period.last, gap.period.days, gap.estimated_days) for gap in gaps(short)),
        title="Each run of days",
        shown={"estimated_days": Show("Of which estimated")},
        empty="Every day that is due has an actual.",
        scope=f"Gas days {show_period(days)}" if days else "None of these days is due yet",
        figures=[Figure("Days with no actual", int(short["missing"].sum())), Figure("Sites", short["site"].n_unique())],
        summaries=[Table("shippers", ("shipper", "sites", "days"), by_shipper, title="By shipper")]
        if by_shipper
        else [],
    )


register(
    Report(
        "missing-actuals",
        TITLE,
        ("month", *SPAN, "shipper", "network", "mprn"),
        missing_actuals,
        STAFF,
        ABOUT,
        takes_long=lambda filters: not filters.mprn and _days(filters).days > LONG_DAYS,
    )
)

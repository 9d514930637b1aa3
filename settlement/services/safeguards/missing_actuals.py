"""DM days with no actual quantity. An estimate never ratchets, so a shipper that sent nothing would never pay for one.

The database counts each site's actuals, and only the sites that are short have their days read.
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

import polars as pl
from django.db.models import DateField, F, Func, IntegerField, Min, OuterRef, Q, QuerySet, Subquery, Value
from django.db.models.functions import Coalesce, Greatest, Least

from common import db
from common.calendar import CLOSE_OUT_DAYS
from common.periods import DAY, Period, runs_of, without
from common.services import schedule
from register.models import Registration
from register.models.derived import DAILY_METERED, LIVE_ON_LDZ, NOT_CLASS_4
from settlement.models.missing_actuals import ActualsCheck, MissingActuals
from settlement.models.quantities import DailyQuantity, QuantityMonth
from settlement.rules.safeguards import first_day_not_due

RECENT_DAYS = 45
ALL = Q()
_SPELL: dict[str, Any] = {
    **dict.fromkeys(("site", "shipper", "network"), pl.String),
    **dict.fromkeys(("first", "stop"), pl.Date),
    **dict.fromkeys(("stored", "estimates"), pl.Int64),
}


class Gap(NamedTuple):
    """A run of a site's days, under one shipper, of which none has an actual."""

    mprn: str
    shipper: str
    network: str
    period: Period
    estimated_days: int
    """The rest have no quantity at all."""


def counted_from(as_of: date) -> date:
    """A register goes back years, but nobody owed Pawl a quantity before it came into use [reading]."""
    first_job = schedule.days().first()
    still_open = min(as_of, schedule.day_of(first_job) if first_job else as_of) - DAY * CLOSE_OUT_DAYS
    return min(still_open, QuantityMonth.objects.aggregate(first=Min("month"))["first"] or still_open)


def recent(as_of: date) -> Period:
    return Period(max(counted_from(as_of), as_of - DAY * RECENT_DAYS), first_day_not_due(as_of))


def dm_spells(period: Period, among: Q = ALL, until: Any = None) -> QuerySet[Any]:
    """The registrations that pay for DM capacity in the period, each doing so from `first` up to `stop`.

    `until` is an expression for a day from which a site is left out, or for null.
    """
    start, end = Value(period.start, DateField()), Value(period.end, DateField())
    ends = [] if until is None else [Coalesce(until, end)]
    spells = Registration.objects.during(period).filter(NOT_CLASS_4, DAILY_METERED, LIVE_ON_LDZ, among)
    # Adding a day in SQL differs between the databases, so it is `tally` that stops a spell at its contract's end.
    return spells.annotate(
        first=Greatest("start", start, Coalesce("seasonal_from", start)), stop=Least("end", end, *ends)
    )


def _count(days: QuerySet[DailyQuantity]) -> Subquery:
    return Subquery(days.order_by().values(count=Func(F("gas_day"), function="COUNT")), IntegerField())


def tally(spells: QuerySet[Any]) -> pl.DataFrame:
    """Of `dm_spells`: each one's site, shipper, network, first and stop, and how many days it is `missing`."""
    days = DailyQuantity.objects.filter(
        site=OuterRef("site"),
        gas_day__gte=OuterRef("first"),
        gas_day__lt=OuterRef("stop"),
        gas_day__lte=Coalesce(OuterRef("seasonal_to"), OuterRef("end")),
    )
    # Two counts, since each can then be taken from an index alone.
    counted = spells.annotate(stored=_count(days), estimates=_count(days.filter(estimated=True)))
    frame = db.fetch_frame(counted.values_list(*_SPELL, "seasonal_to"), _SPELL | {"seasonal_to": pl.Date})
    frame = frame.with_columns(stop=pl.min_horizontal("stop", pl.col("seasonal_to") + DAY))
    length = (pl.col("stop") - pl.col("first")).dt.total_days()
    return frame.filter(length > 0).with_columns(missing=length - pl.col("stored") + pl.col("estimates"))


def by_site(period: Period, among: Q = ALL) -> pl.DataFrame:
    """Each `site` that is `missing` any, with its latest `shipper`. Those with the most days come first."""
    short = tally(dm_spells(period, among)).filter(pl.col("missing") > 0).sort("first")
    sites = short.group_by("site").agg(pl.col("missing").sum(), pl.col("shipper").last())
    return sites.sort("missing", "site", descending=[True, False])


def lately(as_of: date) -> pl.DataFrame:
    """`by_site` for the home page. While the daily check is running, only the sites that it found are counted again."""
    check = ActualsCheck.objects.filter(day__range=(as_of - DAY, as_of)).first()
    if check is None:
        return by_site(recent(as_of))
    return by_site(
        recent(check.day), db.among("site", MissingActuals.objects.values_list("site", flat=True).distinct())
    )


def gaps(tallied: pl.DataFrame) -> Iterator[Gap]:
    """The runs of days that a `tally` is missing, by MPRN and then by day."""
    last: Gap | None = None
    for gap in _gaps_by_spell(tallied.filter(pl.col("missing") > 0).sort("site", "first")):
        if last and last[:3] == gap[:3] and last.period.end == gap.period.start:
            days = Period(last.period.start, gap.period.end)
            gap = gap._replace(period=days, estimated_days=last.estimated_days + gap.estimated_days)
        elif last:
            yield last
        last = gap
    if last:
        yield last


def _gaps_by_spell(short: pl.DataFrame) -> Iterator[Gap]:
    for chunk in short.iter_slices(2_000):
        actual: dict[str, list[date]] = defaultdict(list)
        estimated: dict[str, list[date]] = defaultdict(list)
        stored = DailyQuantity.objects.filter(
            db.among("site", chunk["site"]), gas_day__gte=chunk["first"].min(), gas_day__lt=chunk["stop"].max()
        )
        days = db.fetch_frame(stored, {"site": pl.String, "gas_day": pl.Date, "estimated": pl.Boolean})
        for mprn, day, is_estimate in days.sort("gas_day").iter_rows():
            (estimated if is_estimate else actual)[mprn].append(day)
        for mprn, shipper, network, first, stop in chunk.select("site", "shipper", "network", "first", "stop").rows():
            for run in without(Period(first, stop), runs_of(actual[mprn])):
                yield Gap(mprn, shipper, network, run, sum(day in run for day in estimated[mprn]))

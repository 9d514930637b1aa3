"""As `metered.Metered`, for the ordinary sites of a chunk.

That is a Class 3 or 4 site with no drift, no change within any month of its reads, and one shipper, class and LDZ
throughout. Each of those months has closed out as far as it is read, or is from before Pawl's time.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

import polars as pl

from common.calendar import month_of, month_start
from common.columns import by_distinct, only_if_all, without
from common.periods import FOREVER, Period
from register.models import Registration
from register.rules.registration_bulk import IS_DM, IS_LIVE_ON_LDZ
from register.services.sites.batches import Batch
from settlement.models.allocations import AllocationBasis
from settlement.models.reads import MeterRead
from settlement.rules.aq.aq_bulk import ADVANCES
from settlement.rules.reconciliation import reconciliation_bulk as rules
from settlement.services.allocation import closed_factors
from settlement.services.allocation.basis import closed_days
from settlement.services.allocation.demand import Demand
from settlement.services.reconciliation.metered import Bounds

MONTHS_AT_ONCE = 20_000

_DATED = {"site": pl.String, "start": pl.Date, "end": pl.Date, "ldz": pl.String, "product_class": pl.Int64}
_BASES = {**_DATED, "euc": pl.String, "aq": pl.Int64}
_REGISTRATIONS = {
    **_DATED,
    **dict.fromkeys(("shipper", "network", "exit_zone", "status", "kind", "sector", "euc", "fixed_euc"), pl.String),
    **{"seasonal_from": pl.Date, "monthly_read": pl.Boolean},
    **{"aq": pl.Int64, "fixed_aq": pl.Int64, "fixed_soq": pl.Int64, "fixed_on": pl.Date},
}


@dataclass(frozen=True)
class MeteredBulk:
    pieces: pl.DataFrame
    """Those from the first month that is wanted, `weighed`, each with its site's registration."""
    sums: pl.Series
    others: pl.DataFrame
    """The sites that are not ordinary. One with nothing measured is."""


def metered_in_bulk(batch: Batch, since: date, bounds: Bounds) -> MeteredBulk:
    due = MeterRead.objects.filter(read_date__gt=max(since, bounds.began), read_date__lte=bounds.horizon)
    reads = batch.fetch(due.filter(kwh__isnull=False), ADVANCES)
    first = reads.select(pl.min("measured_from")).item() or since
    within = Period(month_start(min(first, since)), max(bounds.horizon, since.replace(day=2)))
    registrations = batch.fetch(Registration.objects.during(within), _REGISTRATIONS).rename(
        {"aq": "rolling_aq", "euc": "rolling_euc"}
    )
    bases = batch.fetch(AllocationBasis.objects.during(within), _BASES)
    dm = pl.concat(each.filter(IS_DM).select("site") for each in (registrations, bases))
    origins, sums = closed_factors.running(within)

    pieces = rules.split(only_if_all(without(reads, dm), pl.col("measured_from") < pl.col("read_date")))
    pieces = _throughout(_throughout(pieces, registrations), bases.drop("product_class"))
    pieces = pieces.join(origins, on=("ldz", "euc", "month"), how="left", maintain_order="left")
    pieces = by_distinct(pieces, ("ldz", "month"), partial(_is_early, closed_days(within), bounds), is_early=pl.Boolean)
    is_allocated = (pl.col("ldz") == pl.col("ldz_right")) & (pl.col("stop") <= pl.col("closed_days"))
    is_new = pl.col("site").ne_missing(pl.col("site").shift())
    same = pl.all_horizontal(pl.col(name) == pl.col(name).shift() for name in ("shipper", "ldz", "product_class"))
    pieces = only_if_all(
        pieces,
        (is_new | same) & IS_LIVE_ON_LDZ & pl.col("seasonal_from").is_null() & (is_allocated | pl.col("is_early")),
    )
    pieces = rules.weighed(_with_stand_ins(pieces), sums)
    others = pl.concat([dm, without(reads, pieces).select("site")]).unique()
    return MeteredBulk(pieces.filter(pl.col("month") >= since, ~pl.col("is_early")), sums, others)


def _is_early(closed: Mapping[str, Sequence[Period]], bounds: Bounds, ldz: str, month: date) -> bool:
    """Whether none of the month was allocated, or ever should be."""
    days = month_of(month)
    return days.end <= bounds.expected_from.get(ldz, FOREVER) and not any(run & days for run in closed.get(ldz, ()))


def _with_stand_ins(pieces: pl.DataFrame) -> pl.DataFrame:
    """The profile stands in for the allocation of the early months."""
    stand_ins = pl.repeat(None, pieces.height, dtype=pl.Int64, eager=True)
    early = (
        pieces.with_row_index()
        .filter("is_early")
        .select(
            *("index", "ldz"),
            aq="rolling_aq",
            euc="rolling_euc",
            start=pl.max_horizontal("month", "measured_from"),
            end=pl.min_horizontal("next_month", "read_date"),
        )
    )
    if early.height:
        places, sums = Demand(Period(*early.select(pl.min("start"), pl.max("end")).row(0))).places(early)
        parts = places.with_columns(early["aq"]).iter_slices(MONTHS_AT_ONCE)
        stand_ins.scatter(early["index"], pl.concat(rules.by_profile(part, sums) for part in parts))
    is_early = pl.col("is_early")
    return pieces.with_columns(
        stand_in=stand_ins,
        aq=pl.when(is_early).then("rolling_aq").otherwise("aq"),
        origin=pl.when(~is_early).then("origin"),
    )


def _throughout(pieces: pl.DataFrame, dated: pl.DataFrame) -> pl.DataFrame:
    """Each piece beside the row that holds for all of its month, or beside nulls."""
    months = pieces.select("site", "month", "next_month").unique().join(dated, on="site")
    whole = months.filter(pl.col("start") <= pl.col("month"), pl.col("end") >= pl.col("next_month"))
    return pieces.join(whole.drop("next_month", "end"), on=("site", "month"), how="left", maintain_order="left")

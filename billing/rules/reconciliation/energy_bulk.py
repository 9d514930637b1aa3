"""`site_position` and `change_of` on whole columns: one month of ordinary sites."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import polars as pl

from billing.rules.reconciliation import working as packing
from billing.rules.reconciliation.lines import AT_A_SITE, event_key
from billing.rules.runs import charges_bulk
from billing.rules.runs.capacity import CapacityPricer
from billing.rules.runs.entries import COMMODITY, ENERGY
from common.calendar import month_of
from common.columns import by_distinct, half_up, wide, without
from settlement.rules.reconciliation.reconciliation import FORM_OF_CLASS
from settlement.rules.reconciliation.reconciliation_bulk import Grid
from tariffs.rules.rates import RATE_SCALE

STOOD = {
    **{"id": pl.Int64, "site": pl.String, "shipper": pl.String, "ldz": pl.String, "month": pl.Date},
    **{"form": pl.String, "drift_kwh": pl.Int64, "daily_kwh": pl.String},
}
POSTED = {
    **{"id": pl.Int64, "site": pl.String, "invoice": pl.Int64, "event": pl.String, "code": pl.String},
    **{"start": pl.Date, "end": pl.Date, "kwh": pl.Int64, "amount_pence": pl.Int64, "original": pl.Int64},
}
_LINE = ("shipper", "network", "site", "code", "start", "end", "kwh", "rate", "amount_pence", "event")


@dataclass(frozen=True)
class Changes:
    rows: pl.DataFrame
    """The fields of a `Reconciliation`, and the array of the kWh that each day `moved`."""
    lines: pl.DataFrame
    """The fields of an `Entry`, but for its working and reference."""
    others: pl.DataFrame
    """The sites that turn out not to be ordinary."""


def with_commodity_rates(pieces: pl.DataFrame, pricer: CapacityPricer) -> pl.DataFrame:
    """The rate is null where there is none, or the tariffs change within the month."""
    sites = (
        pieces.unique("site")
        .with_columns(aq="rolling_aq")
        .select(*charges_bulk.SITES, charged_soq=pl.lit(None, pl.Int64))
    )
    rates = charges_bulk.commodity_rates(pricer, sites).select(
        "site", "soq", "formula", commodity_rate="rate", described="basis"
    )
    return pieces.join(rates, on="site", how="left", maintain_order="left")


def changes(
    month: date, grid: Grid, pieces: pl.DataFrame, prices: Mapping[date, int], stood: pl.DataFrame, posted: pl.DataFrame
) -> Changes:
    """The grid's sites have their commodity rates. `stood` and `posted` are the month's, the latter with shippers."""
    saps = [prices.get(day) for day in month_of(month)]
    sites = by_distinct(grid.sites, ("product_class",), FORM_OF_CLASS.get, form=pl.String)
    sites = by_distinct(sites, ("ldz",), lambda ldz: event_key(AT_A_SITE, ldz, month), event=pl.String)
    latest = stood.sort("id").unique(("site", "shipper", "ldz"), keep="last")
    key = ("site", "shipper", "ldz", "form")
    # A reversal, or a month that was of another form, is for the plain rules.
    strays = [
        latest.join(sites, on=key, how="anti"),
        latest.filter(pl.col("drift_kwh") != 0),
        posted.join(sites, on=("site", "shipper", "event"), how="anti"),
    ]
    was = sites.select(key).join(latest, on=key, how="left", maintain_order="left")["daily_kwh"]
    grid = Grid(
        sites, grid.days.with_columns(sap=pl.Series(saps, dtype=pl.Int64).gather(grid.days["day"])), grid.length
    )
    sites = _positions(month, grid, was).join(packing.spreads(pieces), on="site", how="left", maintain_order="left")
    strays.append(sites.filter(pl.col("unpriced") | (~pl.col("is_due") & was.is_not_null())))
    others = pl.concat(each.select("site") for each in strays)
    sites = without(sites.filter("is_due"), others)

    energy = _less_posted(sites.with_columns(code=pl.lit(ENERGY), rate="sap", value="energy"), posted)
    commodity = sites.with_columns(code=pl.lit(COMMODITY), value=wide("due_kwh") * pl.col("commodity_rate"))
    commodity = _less_posted(commodity.with_columns(rate=pl.when("any_due").then("commodity_rate")), posted)
    lines = pl.concat(
        [
            energy.filter("differs").select(*_LINE, "original", formula=pl.lit(""), basis=packing.energy(saps)),
            commodity.filter("differs").select(*_LINE, "original", "formula", basis=packing.commodity()),
        ]
    )
    rows = sites.with_columns(energy_pence=energy["amount_pence"], commodity_pence=commodity["amount_pence"])
    rows = rows.filter(pl.col("any_moved") | energy["differs"] | commodity["differs"]).select(
        *("site", "shipper", "ldz", "month", "form", "start", "end", "energy_pence", "commodity_pence"),
        *("allocated_kwh", "moved"),
        kwh="moved_kwh",
        metered_kwh=pl.col("allocated_kwh") + pl.col("due_kwh"),
        daily_kwh=pl.format("[{}]", "due_text"),
        drift_kwh=0,
        error=pl.lit(""),
    )
    return Changes(rows, lines, others)


def _positions(month: date, grid: Grid, was: pl.Series) -> pl.DataFrame:
    """Each site with how its month should stand, and the days on which that differs from how it `was`."""
    kwh, day, sap = pl.col("kwh"), pl.col("day"), pl.col("sap")
    moved = kwh
    if was.is_not_null().any():
        zeros = str([0] * grid.length)
        moved = kwh - was.fill_null(zeros).str.json_decode(pl.List(pl.Int64)).explode()

    def edges(figure: pl.Expr) -> tuple[pl.Series, pl.Series]:
        days = grid.by_site(pl.when(figure != 0).then(day))
        return days.arr.min(), days.arr.max()

    due, by_site = edges(kwh), grid.by_site(moved)
    changed = due if moved is kwh else edges(moved)
    first, last = (one.fill_null(other) for one, other in zip(changed, due, strict=True))
    rates = grid.by_site(pl.when(kwh != 0, day.is_between(grid.each_day(first), grid.each_day(last))).then(sap))
    lowest, highest = rates.arr.min(), rates.arr.max()
    return grid.sites.with_columns(
        start=pl.lit(month) + pl.duration(days=pl.lit(first)),
        end=pl.lit(month) + pl.duration(days=pl.lit(last) + 1),
        due_first=due[0],
        due_last=due[1],
        is_due=due[0].is_not_null(),
        any_moved=changed[0].is_not_null(),
        any_due=lowest.is_not_null(),
        sap=pl.when(lowest == highest).then(lowest),
        unpriced=grid.by_site((kwh != 0) & sap.is_null()).arr.any()
        | (pl.col("commodity_rate").is_null() & due[0].is_not_null()),
        energy=grid.by_site(kwh * sap).arr.sum(),
        due_kwh=grid.by_site(kwh).arr.sum(),
        allocated_kwh=grid.by_site(pl.col("allocated")).arr.sum(),
        moved=by_site,
        moved_kwh=by_site.arr.sum(),
        due_text=grid.by_site(kwh.cast(pl.String)).arr.join(","),
        allocated_text=grid.by_site(pl.col("allocated").cast(pl.String).fill_null("")).arr.join(","),
    )


def _less_posted(due: pl.DataFrame, posted: pl.DataFrame) -> pl.DataFrame:
    """`difference`, for one code. A row that `differs` is a line."""
    own = posted.join(due.select("site", "code", first="start", stop="end"), on=("site", "code"))
    overlaps = (pl.col("start") < pl.col("stop")) & (pl.col("first") < pl.col("end"))
    sums = own.group_by("site").agg(was_kwh=pl.sum("kwh"), was_pence=pl.sum("amount_pence"))
    earlier = own.filter(overlaps).sort("id").unique("site", keep="first")
    sums = sums.join(earlier.select("site", original=pl.coalesce("original", "id")), on="site", how="left")
    pence = half_up(pl.col("value").abs(), RATE_SCALE) * pl.col("value").sign().cast(pl.Int64)
    return (
        due.join(sums, on="site", how="left", maintain_order="left")
        .with_columns(
            kwh=pl.col("due_kwh") - pl.col("was_kwh").fill_null(0),
            amount_pence=pence - pl.col("was_pence").fill_null(0),
            rate=pl.when(pl.col("original").is_null()).then("rate"),
        )
        .with_columns(differs=(pl.col("kwh") != 0) | (pl.col("amount_pence") != 0))
    )

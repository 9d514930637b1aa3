"""Accepts, on whole columns, the reads of sites at which nothing is out of the ordinary.

That is a live site with one shipper, class and meter, all of whose reads are unflagged actuals that come after its last
and are within tolerance. A DM site is also read every day, and stays within an SOQ that does not move.
No read is refused here: any other site is left, whole, to `ReadValidator`.
"""

from datetime import date
from functools import partial

import polars as pl

from common.calendar import DAYS_IN_YEAR
from common.columns import MOST_WIDE, band_top, by_distinct, days_between, half_up, only_if_all, wide
from common.periods import DAY
from register.rules.aq_changes_bulk import derived_soqs, stored_factor
from register.rules.classes import DAILY_READ_CLASSES
from register.rules.registration_bulk import IS_DM, IS_LIVE
from settlement.rules.reads.meter_point import ReferenceData
from settlement.rules.reads.metering import SCALES
from settlement.rules.reads.validation import Receipt, is_late

METERS = {
    **{"site": pl.String, "effective_from": pl.Date, "meter": pl.String, "dials": pl.Int64, "units": pl.String},
    **{"multiplier": pl.Int64, "correction_factor": pl.Int64},
    **{"last_date": pl.Date, "last_serial": pl.String, "last_index": pl.Int64},
}
"""Each row of a site's meters, beside its last read."""
STRETCHES = {
    **{"site": pl.String, "start": pl.Date, "end": pl.Date, "shipper": pl.String, "ldz": pl.String},
    **{"product_class": pl.Int64, "aq": pl.Int64, "status": pl.String, "euc": pl.String, "fixed_soq": pl.Int64},
}
SOQS = {"site": pl.String, "start": pl.Date, "end": pl.Date, "soq": pl.Int64}

_IS_DM = IS_DM


def linked(sent: pl.DataFrame, meters: pl.DataFrame) -> pl.DataFrame:
    """Each read with its meter, and its advance on the read before. `sent` is in order of site and date."""
    latest = meters.sort("effective_from").unique("site", keep="last")
    follows = pl.col("site") == pl.col("site").shift()
    reads = sent.join(latest, on="site", maintain_order="left").with_columns(
        measured_from=pl.when(follows).then(pl.col("read_date").shift()).otherwise("last_date"),
        before=pl.when(follows).then(pl.col("index").shift()).otherwise("last_index"),
        full_turn=pl.lit(10, pl.Int64).pow(pl.col("dials")),
    )
    reads = reads.with_columns(
        advance=pl.col("index") - pl.col("before") + pl.col("round_the_clock") * pl.col("full_turn"),
        since=pl.coalesce("measured_from", "read_date"),
    )
    return only_if_all(
        reads,
        (pl.col("type") == "actual")
        & ~pl.col("override")
        & (pl.col("read_date") <= pl.col("received_on"))
        & ((pl.col("serial") == "") | (pl.col("serial") == pl.col("meter")))
        & (pl.col("last_serial").is_null() | (pl.col("last_serial") == pl.col("meter")))
        & (pl.col("effective_from") <= pl.col("since"))
        & (pl.col("index") < pl.col("full_turn"))
        & (pl.col("measured_from").is_null() | ((pl.col("since") < pl.col("read_date")) & (pl.col("advance") >= 0))),
    )


def accepted(
    reads: pl.DataFrame, stretches: pl.DataFrame, soqs: pl.DataFrame, market: ReferenceData, receipt: Receipt
) -> pl.DataFrame:
    """Those `linked` reads whose sites are ordinary, each with its shipper, its kWh and whether it is late."""
    reads = _with_booked(reads.with_row_index("link"), soqs)
    reads = reads.join(_held(reads, stretches, market), on="link", how="left", maintain_order="left")
    reads = _with_energy(reads, market)
    band = band_top(pl.col("aq"), market.tolerances.ends)
    reads = by_distinct(reads, ("read_date", band), partial(_limits, market), lower=pl.Int64, inner=pl.Int64)
    scaled = wide("kwh") * DAYS_IN_YEAR * 100
    within = scaled.is_between(pl.col("expected") * pl.col("lower"), pl.col("expected") * pl.col("inner"))
    reads = only_if_all(
        reads,
        pl.col("unchanged")
        & (pl.col("read_date") <= receipt.gas_day)
        & ((pl.col("shipper") == "") | (pl.col("shipper") == pl.col("holder")))
        & (pl.col("measured_from").is_null() | (within & (~_IS_DM | (pl.col("kwh") <= pl.col("booked")))))
        & ((pl.col("product_class") > 1) | (not receipt.by_shipper)),
    )
    return by_distinct(
        reads.with_columns(shipper="holder", serial="meter", turns="round_the_clock"),
        ("read_date", "product_class", "received_on"),
        lambda day, product_class, received_on: is_late(day, market.terms[product_class], received_on, receipt),
        late=pl.Boolean,
    )


def dm_days(reads: pl.DataFrame) -> pl.DataFrame:
    """The quantities that `accepted` reads give."""
    return reads.filter(_IS_DM).drop_nulls("kwh").select("site", "kwh", gas_day="measured_from", estimated=False)


def _with_booked(reads: pl.DataFrame, soqs: pl.DataFrame) -> pl.DataFrame:
    """The SOQ of each read that measures one day at most, if it holds on the next day too."""
    daily = reads.select("link", "site", "since", "read_date").filter(days_between("since", "read_date") <= 1)
    held = daily.join(soqs, on="site").filter(pl.col("start") <= pl.col("since"), pl.col("read_date") < pl.col("end"))
    return reads.join(held.select("link", booked="soq"), on="link", how="left", maintain_order="left")


def _held(reads: pl.DataFrame, stretches: pl.DataFrame, market: ReferenceData) -> pl.DataFrame:
    """The registration on each read's days and on both sides of its date, and the gas that was expected."""
    pieces = (
        reads.lazy()
        .select("link", "site", "since", "read_date", "booked")
        .join(stretches.lazy(), on="site")
        .filter(
            pl.col("start") <= pl.col("read_date"),
            (pl.col("end") > pl.col("since")) | (pl.col("end") == pl.col("read_date")),
        )
        .with_columns(stop=pl.min_horizontal("end", "read_date"))
        .with_columns(days=days_between(pl.max_horizontal("start", "since"), "stop"))
        .sort("link", "start")
        .collect()
    )
    follows = pl.col("link") == pl.col("link").shift()
    same = pl.all_horizontal(pl.col(name) == pl.col(name).shift() for name in ("shipper", "ldz", "product_class"))
    pieces = _with_yardstick(pieces, market).with_columns(
        expected=wide("yardstick") * pl.col("days"),
        unchanged=pl.when(follows).then(same).otherwise(pl.col("start") <= pl.col("since"))
        & IS_LIVE
        & pl.col("yardstick").is_not_null(),
        # The band is that of the last day measured.
        aq=pl.when(follows & (pl.col("days") == 0)).then(pl.col("aq").shift()).otherwise("aq"),
    )
    return pieces.group_by("link").agg(
        pl.col("ldz", "product_class", "aq").last(),
        pl.col("expected").sum(),
        pl.col("unchanged").all(),
        holder=pl.col("shipper").last(),
    )


def _with_yardstick(pieces: pl.DataFrame, market: ReferenceData) -> pl.DataFrame:
    """What is expected in a day, in 365ths of a kWh."""
    is_daily = pl.col("product_class").is_in(DAILY_READ_CLASSES)
    if not pieces.select(is_daily.any()).item():
        return pieces.with_columns(yardstick="aq")

    def factor(ldz: str, euc: str, stop: date | None) -> int | None:
        return stored_factor(market.load_factor(ldz, euc, stop - DAY)) if stop else None

    pieces = by_distinct(pieces, ("ldz", "euc", pl.when(is_daily, ~_IS_DM).then("stop")), factor, factor=pl.Int64)
    soq = pl.when(_IS_DM).then("booked").otherwise(pl.coalesce("fixed_soq", derived_soqs("aq", "factor")))
    return pieces.with_columns(yardstick=pl.when(is_daily).then(wide(soq) * DAYS_IN_YEAR).otherwise("aq"))


def _with_energy(reads: pl.DataFrame, market: ReferenceData) -> pl.DataFrame:
    """`Fitting.kwh`. It is null without every day's CV, or if its arithmetic would not fit."""
    cvs, days = market.running_cvs, days_between("since", "read_date")
    first = cvs.select("ldz", since="day", first="place", sum_before=pl.col("sum") - pl.col("cv"))
    last = cvs.select("ldz", "sum", read_date=pl.col("day") + DAY, stop=pl.col("place") + 1)
    reads = reads.join(first, on=("ldz", "since"), how="left", maintain_order="left")
    reads = reads.join(last, on=("ldz", "read_date"), how="left", maintain_order="left")
    cv_sum = pl.when(pl.col("stop") - pl.col("first") == days, days > 0).then(pl.col("sum") - pl.col("sum_before"))
    reads = by_distinct(reads.with_columns(cv_sum=cv_sum), ("units",), SCALES.get, above=pl.Int128, below=pl.Int128)
    factors = ("advance", "multiplier", "correction_factor", "cv_sum", "above")
    product, rough = wide(1), pl.lit(1.0)
    for name in factors:
        product, rough = product * wide(name), rough * pl.col(name).cast(pl.Float64)
    return reads.with_columns(kwh=pl.when(rough < MOST_WIDE).then(half_up(product, pl.col("below") * days)))


def _limits(market: ReferenceData, day: date, aq: int) -> tuple[int, int]:
    band = market.tolerances.band(day, aq)
    return band.lower_percent, band.inner_percent

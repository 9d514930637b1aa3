"""Which quantities are held. Only a row above its site's lowest SOQ, or a shipper's late one, is looked at."""

from datetime import date

import polars as pl

from common import columns, db
from common.models import Load
from common.services.loading import LoadResult
from common.services.storing import store
from register.models import Registration, SoqPeriod
from settlement.models.quantities import DailyQuantity
from settlement.rules.reads.tolerances import market_breaker
from settlement.services.held import lowering, queue
from settlement.services.quantities.quantities import KEY, beside, find_ratchets
from settlement.services.reads.gathering import tolerances

_ACTUAL = pl.when(~pl.col("estimated")).then("kwh")
_WAS_ACTUAL = pl.when(~pl.col("was_estimated")).then("before")


def screen(frame: pl.DataFrame, soqs: pl.DataFrame, intake: LoadResult, as_of: date) -> pl.DataFrame:
    """Hold the rows that must wait, and give the rest. `soqs` are the sites' periods on the frame's days."""
    held = _to_hold(frame, soqs, intake, as_of)
    if held is not None:
        frame = columns.without(frame, held, "row")
    if queued := queue.sites_in_queue(frame["site"]):
        # An estimate does not ratchet, so it cannot take the place of an actual that would.
        actuals = frame.filter(pl.col("site").is_in(queued) & ~pl.col("estimated"))
        queue.supersede(_as_rows(actuals), intake, as_of)
    if held is not None:
        sent = {"round_the_clock": 0, "override": False, "shipper": intake.shipper, "received_on": as_of}
        rows = _as_rows(held).with_columns(value="kwh", **{name: pl.lit(one) for name, one in sent.items()})
        queue.hold(rows.select(list(queue.ROWS)).cast(pl.Schema(queue.ROWS)), queue.Kind.QUANTITIES, intake, as_of)
    return frame


def _as_rows(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.with_columns(day="gas_day", serial=pl.lit(""), type=pl.lit(""))


def _to_hold(frame: pl.DataFrame, soqs: pl.DataFrame, intake: LoadResult, as_of: date) -> pl.DataFrame | None:
    """The rows, each with what was stored `before` and, if that is why it is held, its `breaker_kwh`."""
    high = frame.clear() if intake.pass_breaker else _above_lowest(frame, soqs, _ACTUAL)
    held = [_above_breaker(high, intake)]
    if intake.shipper:
        rest = frame if held[0] is None else columns.without(frame, held[0], "row")
        if (late := _lowering(rest, intake, as_of)) is not None:
            # These will raise no SOQ now, so a row that passed only because of one is judged again.
            held = [late, _above_breaker(columns.without(high, late, "row"), intake, held[0])]
    found = [rows for rows in held if rows is not None]
    return pl.concat(found, how="diagonal") if found else None


def _above_lowest(frame: pl.DataFrame, soqs: pl.DataFrame, kwh: pl.Expr) -> pl.DataFrame:
    lowest = soqs.group_by("site").agg(lowest=pl.col("soq").min())
    return frame.join(lowest, on="site").filter(kwh > pl.col("lowest")).drop("lowest")


def _above_breaker(high: pl.DataFrame, intake: LoadResult, also: pl.DataFrame | None = None) -> pl.DataFrame | None:
    """As if the batch came a day at a time: a ratchet that passes raises the SOQ, and a held row does not."""
    if high.is_empty() or (over := _over(high)).is_empty():
        return also
    over = _changed(over)
    passed = columns.without(high, over, "row").join(over, on="site", how="semi")
    with lowering.trial():
        while passed.height and over.height:
            _try(passed, intake)
            still = _over(over.drop("breaker_kwh"))
            passed, over = columns.without(over, still, "row"), still
    if also is not None:
        over = pl.concat([also, columns.without(over, also, "row")], how="diagonal")
    return over if over.height else None


def _over(rows: pl.DataFrame) -> pl.DataFrame:
    """Those above the market breaker of their day, as the SOQs now stand."""
    sites, limits = db.among("site", rows["site"].unique()), tolerances()
    dated = {"site": pl.String, "start": pl.Date, "end": pl.Date}
    found = beside(rows, db.fetch_frame(SoqPeriod.objects.filter(sites), dated | {"soq": pl.Int64, "cap": pl.Int64}))
    found = beside(found, db.fetch_frame(Registration.objects.filter(sites), dated | {"aq": pl.Int64}))
    found = columns.by_distinct(
        found.drop_nulls(["soq", "aq"]),
        ["gas_day", columns.band_top(pl.col("aq"), limits.ends)],
        lambda day, aq: limits.band(day, aq).outer_dm_percent,
        percent=pl.Int64,
    )
    found = found.with_columns(breaker_kwh=market_breaker(pl.col("percent"), pl.col("soq"), pl.col("cap")))
    return found.filter(pl.col("kwh") > pl.col("breaker_kwh")).select(*rows.columns, "breaker_kwh")


def _lowering(frame: pl.DataFrame, intake: LoadResult, as_of: date) -> pl.DataFrame | None:
    """At each site where a charge would fall, the late rows that could make or unmake a ratchet."""
    is_late = pl.col("gas_day") < lowering.first_open_day(as_of)
    sites = lowering.with_ratchets(frame.filter(is_late)["site"].unique())
    if not sites:
        return None
    soqs = db.fetch_frame(SoqPeriod.objects.filter(db.among("site", sites)), {"site": pl.String, "soq": pl.Int64})
    rows = _changed(frame.filter(pl.col("site").is_in(sites)))
    rows = _above_lowest(rows, soqs, pl.max_horizontal(_ACTUAL, _WAS_ACTUAL)).filter(is_late.any().over("site"))
    if rows.is_empty():
        return None
    lowered = lowering.lowered_sites(
        rows["site"].unique(),
        lambda: _try(rows, intake),
        lambda some: _try(rows.filter(~is_late & pl.col("site").is_in(some)), intake),
    )
    held = rows.filter(is_late & pl.col("site").is_in(lowered))
    return held.with_columns(breaker_kwh=pl.lit(None, pl.Int64)) if lowered else None


def _changed(rows: pl.DataFrame) -> pl.DataFrame:
    """Those that differ from what is stored, with that beside them."""
    near = DailyQuantity.objects.filter(db.among("site", rows["site"].unique()))
    near = near.filter(gas_day__range=(rows["gas_day"].min(), rows["gas_day"].max()))
    schema = {"site": pl.String, "gas_day": pl.Date, "before": pl.Int64, "was_estimated": pl.Boolean}
    rows = rows.join(db.fetch_frame(near.values_list(*KEY, "kwh", "estimated"), schema), on=KEY, how="left")
    return rows.filter(pl.col("kwh").ne_missing(pl.col("before")) | (pl.col("estimated") != pl.col("was_estimated")))


def _try(rows: pl.DataFrame, intake: LoadResult) -> None:
    """Store and replay them, inside a trial. The load's own counts are left alone."""
    if rows.height:
        sent = rows.select("row", *KEY, "kwh", "estimated")
        find_ratchets(store(DailyQuantity, sent, KEY, LoadResult(Load(pk=intake.load.pk))))

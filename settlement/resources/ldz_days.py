"""The `ldz-days` file."""

import polars as pl

from common.intake import Column, Layout, Table, cells
from common.resources import FactResource
from common.services.loading import FileKind, LoadResult, register
from common.services.storing import drop_faulty, earliest, store
from common.text import count_of
from register.resources.checks import known_ldzs
from register.resources.supply_points import MAX_DAILY_KWH
from settlement.models.ldz_days import LdzDay
from settlement.resources.portal import read_download
from settlement.rules.scales import CV_PLACES, WEATHER_PLACES
from settlement.services.allocation.basis import closed_days
from settlement.signals import calorific_values_loaded, demand_corrected

ENERGY = cells.Whole(0, MAX_DAILY_KWH)
WEATHER = cells.Number(WEATHER_PLACES, -50, 50)

LAYOUT: Layout = Layout(
    "ldz-days",
    (
        Column("ldz", cells.Code()),
        Column("gas_day", cells.Day(), help="A blank cell, or a column left out, keeps what is stored for the day."),
        Column("throughput", ENERGY, required=False, aliases=("ldz throughput",), help="kWh that entered the LDZ."),
        Column("shrinkage", ENERGY, required=False, help="kWh leaked, stolen upstream or used by the network."),
        Column("cv", cells.Number(CV_PLACES, 1, 200), required=False, help="MJ a cubic metre."),
        Column("cwv", WEATHER, required=False, help="The Composite Weather Variable."),
        Column("sncwv", WEATHER, required=False, help="Its seasonal normal."),
        Column("forecast_throughput", ENERGY, required=False, help="kWh, for day-ahead nominations."),
        Column("forecast_cwv", WEATHER, required=False),
    ),
    key=("ldz", "gas_day"),
    published=lambda path: read_download(path, LAYOUT),
    published_as="a National Gas portal download",
)
FIGURES = [column.name for column in LAYOUT.columns if column.name not in LAYOUT.key]


def _apply(table: Table, intake: LoadResult) -> None:
    known_ldzs(table.rejected, intake)
    if not table.present.intersection(FIGURES):
        intake.fault(None, "", "", f"There is nothing to load. Add one of the columns {', '.join(FIGURES)}.")
        return
    frame = _over_stored(known_ldzs(table.frame, intake))
    too_much = pl.col("shrinkage") > pl.col("throughput")
    frame = drop_faulty(frame, too_much, "shrinkage", "Shrinkage cannot be more than the day's throughput.", intake)
    if intake.faults:
        return
    stored = store(LdzDay, frame, LAYOUT.key, intake)
    _warn_of_closed_days(stored.changed.filter(pl.col("throughput") != pl.col("old_throughput")), intake)
    weather = (pl.col("cwv") != pl.col("old_cwv")) | (pl.col("sncwv") != pl.col("old_sncwv"))
    if since := earliest(stored.changed.filter(weather), "ldz", "gas_day"):
        demand_corrected.send(None, since=since)
    added = stored.added.filter(pl.col("cv").is_not_null())
    corrected = stored.changed.filter(pl.col("cv").ne_missing(pl.col("old_cv"))).select(added.columns)
    if since := earliest(pl.concat([added, corrected]), "ldz", "gas_day"):
        calorific_values_loaded.send(None, since=since, as_of=intake.as_of)


def _warn_of_closed_days(corrected: pl.DataFrame, intake: LoadResult) -> None:
    if corrected.is_empty():
        return
    closed = closed_days()
    if count := sum(any(day in run for run in closed.get(ldz, ())) for ldz, day in corrected[list(LAYOUT.key)].rows()):
        intake.warnings.append(
            f"Throughput changed on {count_of(count, 'closed day')}, whose allocation stands. "
            "To bill the difference, load it as measurement-errors."
        )


def _over_stored(frame: pl.DataFrame) -> pl.DataFrame:
    """The rows that say something, each blank filled with what is stored."""
    frame = frame.filter(pl.any_horizontal(pl.col(FIGURES).is_not_null()))
    if frame.is_empty():
        return frame
    days = LdzDay.objects.filter(
        ldz__in=frame["ldz"].unique().to_list(), gas_day__range=(frame["gas_day"].min(), frame["gas_day"].max())
    )
    schema = frame.select(*LAYOUT.key, *FIGURES).schema
    rows = [
        [str(day[name]) if kind == pl.String and day[name] is not None else day[name] for name, kind in schema.items()]
        for day in days.values(*schema)
    ]
    both = frame.join(pl.DataFrame(rows, schema, orient="row"), on=LAYOUT.key, how="left", suffix="_stored")
    return both.select("row", *LAYOUT.key, *(pl.coalesce(name, f"{name}_stored") for name in FIGURES))


def _voided(day: LdzDay) -> None:
    if day.cv is not None:
        calorific_values_loaded.send(None, since={day.ldz_id: day.gas_day})


LDZ_DAYS = register(FileKind(LAYOUT, LdzDay, _apply, _voided))


class LdzDayResource(FactResource):
    kind = LDZ_DAYS

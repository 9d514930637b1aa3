"""Downloads from the National Gas data portal: a row for each data item, gas day and revision."""

import re
from dataclasses import replace
from datetime import datetime, time, timedelta
from pathlib import Path

import polars as pl

from common.errors import Fault
from common.intake import Column, Layout, Table, cells, read_table
from common.intake.faults import BadCell, NoHeader, shown
from common.intake.grid import Grid
from common.intake.tabulate import tabulate
from common.intake.values.dates import parse_day
from common.intake.values.dialect import Dialect
from common.text import count_of, some_of

ABOUT = "a download from the National Gas data portal"
_CLOCK = re.compile(r"(.+?)[ t](\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?([ap]m)? ?(?:z|[+-]\d\d:?\d\d)?")
_SERIAL = re.compile(r"(\d{5})[.,](\d+)")


class _Moment(cells.Cell):
    describe = "a date and a time"
    dtype = pl.Datetime

    def parse(self, text: str, dialect: Dialect) -> datetime:
        if serial := _SERIAL.fullmatch(text):
            seconds = round(float(f"0.{serial[2]}") * 86_400)
            return datetime.combine(parse_day(serial[1]), time()) + timedelta(seconds=seconds)
        if not (clock := _CLOCK.fullmatch(" ".join(text.lower().split()))):
            return datetime.combine(parse_day(text), time())
        hour = int(clock[2]) % 12 + 12 * (clock[5] == "pm") if clock[5] else int(clock[2])
        try:
            of_day = time(hour, int(clock[3]), int(clock[4] or 0))
        except ValueError:
            raise BadCell("not a time; write it as 20/12/2025 10:30:00") from None
        return datetime.combine(parse_day(clock[1]), of_day)


_DOWNLOAD = Layout(
    "National Gas portal",
    (
        Column("applicable_for", cells.Day()),
        Column("data_item", cells.Text(), aliases=("publication name", "item name")),
        Column("value", cells.Number(), blank=True),
        Column("applicable_at", _Moment(), required=False),
        Column("generated_time", _Moment(), required=False, aliases=("generated time stamp",)),
        Column("quality_indicator", cells.Text(), required=False),
        Column("unit", cells.Text(), required=False, aliases=("unit of measure", "units")),
    ),
    key=(),
)

_LDZ = re.compile(r"\bldz ?\(? ?([a-z]{2})\b\)?")
_LAG = re.compile(r"\bd ?([+-]) ?(\d\d?)\b")
_FIGURES = {
    "calorific value": "cv",
    "composite weather variable actual": "cwv",
    "composite weather variable forecast": "forecast_cwv",
    "composite weather variable normal": "sncwv",
    "composite weather variable seasonal normal": "sncwv",
    "sap actual day": "sap",
}
_UNITS = {"cv": "mj", "sap": r"p(ence)? ?(/|per) ?kwh"}
_LEAST_CV, _MOST_CV = 30, 50
# Converted at a CV of one decimal place, these would be inexact, and the error would be billed as unidentified gas.
_VOLUMES = {"demand actual": "throughput", "demand forecast": "forecast_throughput"}
_TIED = "another row of the same time gives this day a different value; keep the right row and delete the other"


def read_download(path: Path, layout: Layout) -> Table | None:
    """The latest revision of each data item that the layout has a column for."""
    try:
        download = read_table(path, _DOWNLOAD)
    except NoHeader:
        return None
    names = pl.concat([download.frame, download.rejected])["data_item"].drop_nulls().unique().sort()
    items, warnings = _items(names.to_list(), layout)
    unwanted = download.rejected.filter(pl.col("data_item").is_not_null()).join(items, on="data_item", how="anti")
    beside_the_point = set(unwanted["row"])
    faults = [fault for fault in download.faults if fault.row not in beside_the_point]
    if items.is_empty():
        faults.append(Fault(None, "", "", f"none of the data items belongs in {layout.kind}; download others"))
    rows = download.frame.join(items, on="data_item").rename({"applicable_for": "gas_day"})
    if blanks := rows["value"].null_count():
        warnings.append(f"Left out: {count_of(blanks, 'row')} with no value.")
    latest, ties = _latest(rows.drop_nulls("value"))
    faults += ties + _wrong_units(latest)
    table = _side_by_side(latest, layout)
    return replace(table, faults=faults + table.faults, warnings=download.warnings + warnings, published=ABOUT)


def _items(names: list[str], layout: Layout) -> tuple[pl.DataFrame, list[str]]:
    """The column, LDZ and lag of each data item that is wanted, and warnings that name the others."""
    columns = {column.name for column in layout.columns}
    wanted = []
    volumes: list[str] = []
    others: list[str] = []
    for name in names:
        text = name.casefold().replace("−", "-")
        ldz, lag = _LDZ.search(text), _LAG.search(text)
        words = " ".join(re.findall("[a-z0-9]+", _LAG.sub("", _LDZ.sub("", text))))
        if _FIGURES.get(words) in columns and bool(ldz) == ("ldz" in columns):
            wanted.append((name, _FIGURES[words], ldz[1] if ldz else "", int(lag[1] + lag[2]) if lag else 0))
        else:
            (volumes if ldz and _VOLUMES.get(words) in columns else others).append(f"'{shown(name)}'")
    warnings = [f"Ignored, as {layout.kind} has no column for them: {some_of(others)}."] if others else []
    if volumes:
        warnings.append(
            f"Ignored, as they are in millions of cubic metres: {some_of(volumes)}. "
            "Load throughput and forecast_throughput in kWh."
        )
    schema = {"data_item": pl.String, "figure": pl.String, "ldz": pl.String, "lag": pl.Int64}
    return pl.DataFrame(wanted, schema, orient="row"), warnings


def _latest(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[Fault]]:
    """A figure for D+6 follows one for D+1, whenever either was published."""
    key, order = ["figure", "ldz", "gas_day"], ["lag", "applicable_at", "generated_time"]
    rows = rows.sort(*order, "row")
    latest = rows.filter(pl.all_horizontal(pl.col(name).eq_missing(pl.col(name).last().over(key)) for name in order))
    tied = latest.filter(pl.col("value").n_unique().over(key) > 1)
    faults = [Fault(row, "value", value, _TIED) for row, value in tied.select("row", "value").iter_rows()]
    return latest.unique(key, keep="last", maintain_order=True), faults


def _wrong_units(rows: pl.DataFrame) -> list[Fault]:
    """The portal seldom states a unit, so a calorific value is judged by its size too."""
    figure, faults = pl.col("figure"), []
    for name, unit in _UNITS.items():
        stated = rows.filter((figure == name) & ~pl.col("unit").str.contains(f"(?i){unit}"))
        cause = "in another unit; give a calorific value in MJ a cubic metre, and a price in pence a kWh"
        faults += [Fault(row, "unit", shown(text), cause) for row, text in stated.select("row", "unit").iter_rows()]
    odd = rows.filter((figure == "cv") & ~pl.col("value").cast(pl.Float64).is_between(_LEAST_CV, _MOST_CV))
    cause = f"natural gas has {_LEAST_CV} to {_MOST_CV} MJ a cubic metre; check the unit of this calorific value"
    return faults + [Fault(row, "value", value, cause) for row, value in odd.select("row", "value").iter_rows()]


def _side_by_side(rows: pl.DataFrame, layout: Layout) -> Table:
    """A row for each key, numbered as the first of those that make it up."""
    figures = rows["figure"].unique().sort().to_list()
    of = {name: pl.col("figure") == name for name in figures}
    wide = rows.with_columns(pl.col("gas_day").cast(pl.String)).group_by(layout.key)
    texts = wide.agg(pl.col("row").min(), *(pl.col("value").filter(of[name]).first().alias(name) for name in figures))
    table = tabulate(Grid(texts.sort("row")), layout)
    if not table.faults:
        return table
    sources = rows.select(pl.col("row").min().over(layout.key).alias("first"), "figure", "row")
    own = {(first, figure): row for first, figure, row in sources.iter_rows()}
    faults = [replace(fault, row=own.get((fault.row, fault.column), fault.row)) for fault in table.faults]
    return replace(table, faults=faults)

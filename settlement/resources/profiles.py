"""The `profiles`, `demand-models` and `uig-weights` files."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from itertools import groupby
from operator import attrgetter
from typing import Any

import polars as pl
from django.db.models import QuerySet

from common.calendar import gas_year
from common.intake import Column, Layout, Table, cells
from common.intake.values.measures import Numbered
from common.intake.values.numerals import plain
from common.periods import Period, runs_of
from common.resources import FactResource
from common.services.loading import FileKind, LoadResult, register
from common.services.storing import drop_faulty, earliest, store
from common.text import show_period, some_of
from register.resources.checks import known_ldzs
from register.resources.supply_points import LAYOUT as SUPPLY_POINTS
from register.resources.supply_points import known_eucs
from register.rules.euc import BAND_ENDS
from settlement.models.profiles import Profile, UigWeight
from settlement.rules.allocation.demand import as_decimal, derive_profile
from settlement.rules.scales import PROFILE_PLACES, WEIGHT_PLACES
from settlement.signals import demand_corrected

MAX_DAF = 10
MEAN_SND = 1_000_000
"""Of an exported model. It is large, so that rounding a WSENS does not move its DAF."""
KEY = ("ldz", "euc", "gas_day")
_CLASS = next(column for column in SUPPLY_POINTS.columns if column.name == "class")
_KEY_COLUMNS = (
    Column("ldz", cells.Code()),
    Column("euc", cells.Code(5), help="Without LDZ and year, such as 01BND."),
    Column("gas_day", cells.Day()),
)

PROFILE_LAYOUT = Layout(
    "profiles",
    (
        *_KEY_COLUMNS,
        Column("alp", cells.Number(PROFILE_PLACES, 0, 366), help="The Annual Load Profile; 1 is the year's mean."),
        Column("daf", cells.Number(PROFILE_PLACES, -MAX_DAF, MAX_DAF), help="The Daily Adjustment Factor."),
    ),
    key=KEY,
)
MODEL_LAYOUT = Layout(
    "demand-models",
    (
        *_KEY_COLUMNS,
        Column(
            "snd",
            cells.Number(PROFILE_PLACES, "0.000000001"),
            aliases=("seasonal normal demand",),
            help="Seasonal normal demand, in any unit, for every day of a gas year.",
        ),
        Column(
            "wsens",
            cells.Number(PROFILE_PLACES),
            aliases=("weather sensitivity",),
            help="Its change for each degree of CWV, in the same unit; usually negative.",
        ),
    ),
    key=KEY,
)
WEIGHT_LAYOUT = Layout(
    "uig-weights",
    (
        Column("effective_from", cells.Day()),
        Column("class", _CLASS.cell, field=_CLASS.field),
        Column("euc_band", Numbered(1, len(BAND_ENDS) + 1), aliases=("band",), help="The EUC's number, 1 to 9."),
        Column("weight", cells.Number(WEIGHT_PLACES, 0, 10_000), help="1 where none is given."),
    ),
    key=("effective_from", "class", "euc_band"),
)


def _known(table: Table, intake: LoadResult) -> pl.DataFrame:
    known_eucs(known_ldzs(table.rejected, intake), intake)
    return known_eucs(known_ldzs(table.frame, intake), intake)


def _store(frame: pl.DataFrame, intake: LoadResult) -> None:
    if since := earliest(store(Profile, frame, KEY, intake).changed, "ldz", "gas_day"):
        demand_corrected.send(None, since=since)


def _apply_profiles(table: Table, intake: LoadResult) -> None:
    _store(_known(table, intake), intake)


def _apply_models(table: Table, intake: LoadResult) -> None:
    steep = pl.col("wsens").cast(pl.Float64).abs() > MAX_DAF * pl.col("snd").cast(pl.Float64)
    cause = f"This is more than {MAX_DAF} times the day's SND. Give both in the same unit."
    frame = drop_faulty(_known(table, intake), steep, "wsens", cause, intake)
    if intake.faults:  # A year would seem to lack the days of its faulty rows.
        return
    years: dict[tuple[str, str, int], dict[date, tuple[int, Decimal, Decimal]]] = {}
    for row, ldz, euc, day, snd, wsens in frame.select("row", *KEY, "snd", "wsens").iter_rows():
        years.setdefault((ldz, euc, gas_year(day)), {})[day] = (row, Decimal(snd), Decimal(wsens))
    rows = []
    for (ldz, euc, year), days in years.items():
        if absent := runs_of(day for day in Period(date(year, 10, 1), date(year + 1, 10, 1)) if day not in days):
            gaps = some_of([show_period(period) for period in absent])
            intake.fault(None, "", "", f"An ALP needs its whole gas year, and {ldz} {euc} lacks {gaps}.")
            continue
        derived = derive_profile([model[1:] for model in days.values()])
        rows += [
            (model[0], ldz, euc, day, *(f"{as_decimal(value, PROFILE_PLACES):f}" for value in profile))
            for (day, model), profile in zip(days.items(), derived, strict=True)
        ]
    schema = {**frame.select("row", *KEY).schema, "alp": pl.String(), "daf": pl.String()}
    _store(pl.DataFrame(rows, schema, orient="row"), intake)


def _apply_weights(table: Table, intake: LoadResult) -> None:
    frame = table.frame.cast({"class": pl.Int64}).rename({"class": "product_class"})
    store(UigWeight, frame, ["effective_from", "product_class", "euc_band"], intake)


def _voided(_: object) -> None:
    """Nothing follows at once: an open day is worked again when it is next settled, and a closed one stands."""


PROFILES = register(FileKind(PROFILE_LAYOUT, Profile, _apply_profiles, _voided))
DEMAND_MODELS = register(FileKind(MODEL_LAYOUT, Profile, _apply_models, _voided))
UIG_WEIGHTS = register(FileKind(WEIGHT_LAYOUT, UigWeight, _apply_weights, _voided))


class ProfileResource(FactResource):
    kind = PROFILES


class DemandModelResource(FactResource):
    """Only the profiles that a model gave are stored, so an export is a model that gives the same ones."""

    kind = DEMAND_MODELS

    def filter_export(self, queryset: Iterable[Profile], **kwargs: Any) -> Iterator[Profile]:
        """Leaves out a year that no model gives: one that lacks days, or whose ALPs do not have a mean of 1."""
        key = ("ldz_id", "euc", "gas_day")
        if isinstance(queryset, QuerySet):
            ordered: Iterable[Profile] = queryset.order_by(*key).iterator()
        else:
            ordered = sorted(queryset, key=attrgetter(*key))
        for (_, _, year), found in groupby(ordered, lambda day: (day.ldz_id, day.euc, gas_year(day.gas_day))):
            days = list(found)
            if len(days) == (date(year + 1, 10, 1) - date(year, 10, 1)).days and all(day.alp for day in days):
                derived = derive_profile([(self.dehydrate_snd(day), self.dehydrate_wsens(day)) for day in days])
                rounded = [[as_decimal(value, PROFILE_PLACES) for value in pair] for pair in derived]
                if rounded == [[day.alp, day.daf] for day in days]:
                    yield from days

    def dehydrate_snd(self, day: Profile) -> Decimal:
        return Decimal(plain(day.alp * MEAN_SND))

    def dehydrate_wsens(self, day: Profile) -> Decimal:
        return Decimal(plain(round(day.daf * day.alp * MEAN_SND, PROFILE_PLACES)))


class UigWeightResource(FactResource):
    kind = UIG_WEIGHTS

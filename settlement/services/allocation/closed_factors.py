"""The demand factors with which days closed out."""

import json
from collections.abc import Mapping
from datetime import date
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

import polars as pl
from django.db.models import TextField
from django.db.models.functions import Cast

from common import db
from common.calendar import month_of, months
from common.fields import ScaledDecimalField
from common.periods import Period
from settlement.models.allocations import SettledDay
from settlement.rules.allocation.demand import PARTS_IN_A_FACTOR
from settlement.rules.reconciliation.reconciliation_bulk import MOST_PARTS
from settlement.rules.scales import WEATHER_PLACES

_WEATHER = ScaledDecimalField(places=WEATHER_PLACES)
_SERIES = {"ldz": pl.String, "euc": pl.String, "month": pl.Date, "closed_days": pl.Int64, "size": pl.Int64}


class Month(NamedTuple):
    factors: Mapping[tuple[str, date], Mapping[str, Fraction]]
    """By LDZ and day, and then by EUC."""
    series: pl.DataFrame
    """Each LDZ and EUC, with the number of days from the 1st that have all closed out, and its `size` in `sums`."""
    sums: pl.Series


def factors(within: Period) -> dict[tuple[str, date], Mapping[str, Fraction]]:
    return {key: own for month in _months(within) for key, own in month.factors.items() if key[1] in within}


def running(within: Period) -> tuple[pl.DataFrame, pl.Series]:
    """Each month's factors as running totals from 0, end to end, and the `origin` of each LDZ, EUC and month."""
    found = _months(within)
    series = pl.concat(month.series for month in found)
    origins = series.with_columns(origin=pl.col("size").cum_sum() - pl.col("size")).drop("size")
    return origins, pl.concat([month.sums for month in found], rechunk=True)


def _months(within: Period) -> list[Month]:
    firsts = list(months(within.start, within.last))
    if not firsts:
        return []
    days = SettledDay.objects.closed().filter(gas_day__range=(firsts[0], month_of(firsts[-1]).last))
    rows: dict[date, list[Any]] = {first: [] for first in firsts}
    stored = days.values_list("ldz", "gas_day", "cwv", "sncwv", Cast("profiles", TextField()))
    for row in db.fetch(stored.order_by("ldz_id", "gas_day")):
        rows[row[1].replace(day=1)].append(row)
    return [_month(first, tuple(own)) for first, own in rows.items()]


@lru_cache(maxsize=64)
def _month(month: date, rows: tuple[Any, ...]) -> Month:
    """Keyed by the stored rows themselves, so it is never stale: reading them is quick, and their arithmetic is not."""
    found = {
        (ldz, day): SettledDay(
            cwv=_WEATHER.from_db_value(cwv), sncwv=_WEATHER.from_db_value(sncwv), profiles=json.loads(profiles)
        ).factors()
        for ldz, day, cwv, sncwv, profiles in rows
    }
    days, series, sums = list(month_of(month)), [], []
    for ldz, euc in sorted({(ldz, euc) for (ldz, _), own in found.items() for euc in own}):
        closed = next((place for place, day in enumerate(days) if (ldz, day) not in found), len(days))
        parts = (int(found[ldz, day].get(euc, 0) * PARTS_IN_A_FACTOR) for day in days[:closed])
        if (own := list(accumulate(parts, initial=0)))[-1] <= MOST_PARTS:
            series.append((ldz, euc, month, closed, len(own)))
            sums += own
    return Month(found, pl.DataFrame(series, _SERIES, orient="row"), pl.Series(sums, dtype=pl.Int128))

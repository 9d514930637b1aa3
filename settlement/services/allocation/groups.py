"""The database's part of an allocation: the register's totals by shipper, class and EUC, in one pass for many days."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from datetime import date
from typing import Any

import polars as pl
from django.db import connection
from django.db.models import Count, Sum
from django.db.models.functions import Greatest, Least

from common import db
from common.periods import Period
from settlement.models import DailyQuantity
from settlement.models.allocations import AllocationBasis, DmAllocation
from settlement.rules.allocation.allocation import Group
from settlement.services.quantities.estimates import ESTIMATED_HERE

Groups = dict[tuple[str, date], list[Group]]
"""By LDZ and gas day."""

_DM_KEYS = "b.ldz_id, b.shipper_id, b.product_class, b.euc"
_DM_SUMS = "COUNT(*), SUM(q.kwh), SUM(CASE WHEN q.estimated THEN q.kwh ELSE 0 END)"
_DM_TOTALS = {
    **{"ldz": pl.String, "shipper": pl.String, "product_class": pl.Int64, "euc": pl.String, "gas_day": pl.Date},
    **{"sites": pl.Int64, "kwh": pl.Int64, "estimated_kwh": pl.Int64},
}


def ndm_groups(period: Period) -> Groups:
    # For one day, two keys fewer make the grouping markedly quicker.
    edges = (Greatest("start", period.start), Least("end", period.end)) if period.days > 1 else ()
    spans = AllocationBasis.objects.during(period).filter(product_class__gt=2)
    totals = spans.values_list("ldz", "shipper", "product_class", "euc", *edges).annotate(
        sites=Count("*"), sum=Sum("aq")
    )
    daily: dict[tuple[str, date], dict[tuple[str, int, str], list[int]]] = defaultdict(dict)
    for ldz, shipper, product_class, euc, *days, sites, aq in totals:
        for day in Period(*days) if days else period:
            total = daily[ldz, day].setdefault((shipper, product_class, euc), [0, 0])
            total[0] += sites
            total[1] += aq
    return {key: [Group(*name, sites, aq) for name, (sites, aq) in own.items()] for key, own in daily.items()}


def dm_groups(period: Period, source: type[DailyQuantity | DmAllocation] = DailyQuantity) -> Groups:
    sql, params = _dm_days(period, source)
    keys = f"{_DM_KEYS}, q.gas_day"
    return _as_groups(db.fetch_frame((f"SELECT {keys}, {_DM_SUMS} {sql} GROUP BY {keys}", params), _DM_TOTALS))


def dm_day(day: date, estimate: Callable[[pl.Series], None]) -> Groups:
    """As `dm_groups`, after the sites with no quantity, or one of Pawl's estimates, have been given to `estimate`.

    It is the one pass over all the DM sites: only those few are read again.
    """
    basis, quantity = AllocationBasis._meta.db_table, DailyQuantity._meta.db_table
    guesses = ", ".join(f"'{one.value}'" for one in ESTIMATED_HERE)
    unknown = f"CASE WHEN q.basis IS NULL OR q.basis IN ({guesses}) THEN b.mprn END"
    sql = f"""
        SELECT {_DM_KEYS}, MIN(q.gas_day), {_DM_SUMS}, {unknown}
        FROM {basis} b LEFT JOIN {quantity} q ON q.mprn = b.mprn AND q.gas_day = %s
        WHERE b.product_class <= 2 AND b.start <= %s AND b."end" > %s GROUP BY {_DM_KEYS}, {unknown}
    """
    found = db.fetch_frame((sql, [day] * 3), {**_DM_TOTALS, "site": pl.String})
    known, sites = found.filter(pl.col("site").is_null()), found.drop_nulls("site")
    estimate(sites["site"])
    held = DailyQuantity.objects.filter(db.among("site", sites["site"]), gas_day=day)
    now = db.fetch_frame(held, {"site": pl.String, "kwh": pl.Int64, "estimated": pl.Boolean})
    sites = sites.drop("kwh").join(now, on="site")
    sites = sites.with_columns(gas_day=day, estimated_kwh=pl.col("kwh") * pl.col("estimated"))
    both = pl.concat(each.select(*_DM_TOTALS) for each in (known, sites))
    return _as_groups(both.group_by(list(_DM_TOTALS)[:5]).sum())


def _as_groups(totals: pl.DataFrame) -> Groups:
    found: Groups = {}
    for ldz, shipper, product_class, euc, day, sites, kwh, estimated in totals.iter_rows():
        found.setdefault((ldz, day), []).append(Group(shipper, product_class, euc, sites, 0, kwh, estimated))
    return found


def ldzs_with_dm_sites(period: Period) -> dict[str, list[Period]]:
    """The days on which each LDZ has a DM site, as periods that may overlap."""
    spans = AllocationBasis.objects.during(period).filter(product_class__lte=2)
    found = defaultdict(list)
    for ldz, start, end in db.fetch(spans.values_list("ldz", "start", "end").distinct()):
        found[ldz].append(Period(start, end) & period)
    return dict(found)


def keep_dm_quantities(period: Period, ldzs: Collection[str]) -> None:
    """Copy the quantities of days that are closing out."""
    sql, params = _dm_days(period, DailyQuantity)
    with connection.cursor() as cursor:
        cursor.execute(
            f"INSERT INTO {DmAllocation._meta.db_table} (mprn, gas_day, kwh, estimated) "
            f"SELECT q.mprn, q.gas_day, q.kwh, q.estimated {sql} AND b.ldz_id IN ({', '.join(['%s'] * len(ldzs))})",
            [*params, *ldzs],
        )
        if period.days > 1:  # One day alters the table's shape too little.
            db.analyse(DmAllocation, cursor.rowcount)


def _dm_days(period: Period, source: type[DailyQuantity | DmAllocation]) -> tuple[str, Sequence[Any]]:
    # SQLite joins a CROSS JOIN in the order written: from the DM sites, and never through all of history.
    sql = f"""
        FROM {AllocationBasis._meta.db_table} b CROSS JOIN {source._meta.db_table} q
        WHERE b.product_class <= 2 AND b.start < %s AND b."end" > %s
            AND q.mprn = b.mprn AND q.gas_day >= %s AND q.gas_day < %s AND q.gas_day >= b.start AND q.gas_day < b."end"
    """
    return sql, [period.end, period.start, period.start, period.end]

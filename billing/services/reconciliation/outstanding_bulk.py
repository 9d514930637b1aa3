"""What should be reconciled at a chunk's ordinary sites, less what was, with no Python for a site."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl
from django.db.models import TextField
from django.db.models.functions import Cast

from billing.models import Invoice, Line
from billing.models.reconciliations import Reconciliation
from billing.rules.reconciliation import energy_bulk as rules
from billing.rules.runs.commodity import CommodityPricer
from billing.rules.runs.entries import RECONCILIATION_NAMES
from billing.services.reconciliation import unidentified
from common import db
from common.calendar import month_of, next_month
from common.columns import without
from common.periods import Period
from register.services.sites.batches import Batch
from register.services.sites.registrations import load_factors, zones
from settlement.rules.reconciliation.reconciliation_bulk import by_day
from settlement.services.reconciliation.metered import Bounds
from settlement.services.reconciliation.metered_bulk import metered_in_bulk
from tariffs.services import tariff_book


@dataclass(frozen=True)
class OutstandingBulk:
    months: list[rules.Changes]
    others: list[str]
    """The sites that are left to the plain rules."""


def outstanding(
    mprns: Sequence[str], since: date, bounds: Bounds, runs: Sequence[int], apart: Collection[str]
) -> OutstandingBulk:
    """`runs` are those whose rows count as billed. The sites `apart` are left, ordinary or not."""
    batch = Batch(pl.Series(mprns))
    found, market = metered_in_bulk(batch, since, bounds), unidentified.PricesAndShares(Period(since, bounds.horizon))
    stood, posted = _billed(batch, since, runs)
    ldzs, book, factors = {zone: ldz for zone, (ldz, _) in zones().items()}, tariff_book(), load_factors()
    others = [
        found.others,
        found.pieces.filter(pl.col("ldz").is_in(market.unshared_ldzs()) | pl.col("site").is_in(apart)),
    ]
    months = []
    for (month,), pieces in sorted(found.pieces.partition_by("month", as_dict=True).items()):
        pieces = rules.with_commodity_rates(pieces, CommodityPricer(month_of(month), book, ldzs, factors))
        in_month = pl.col("start").is_between(month, next_month(month), closed="left")
        billed = stood.filter(month=month), posted.filter(in_month)
        months.append(rules.changes(month, by_day(pieces, month, found.sums), pieces, market.prices, *billed))
        stood, posted = stood.remove(month=month), posted.remove(in_month)
    others += [stood, posted, *(month.others for month in months)]
    left = pl.concat(each.select("site") for each in others).unique().sort("site")
    kept = [rules.Changes(without(month.rows, left), without(month.lines, left), left) for month in months]
    return OutstandingBulk(kept, left["site"].to_list())


def _billed(batch: Batch, since: date, runs: Sequence[int]) -> tuple[pl.DataFrame, pl.DataFrame]:
    rows = Reconciliation.objects.filter(month__gte=since)
    fields: tuple[Any, ...] = (*list(rules.STOOD)[:-1], Cast("daily_kwh", TextField()), "run")
    stood = batch.fetch(rows.values_list(*fields), {**rules.STOOD, "run": pl.Int64})
    lines = Line.objects.filter(due_in=None, start__gte=since, code__in=RECONCILIATION_NAMES)
    shippers = pl.DataFrame(list(shippers_of(runs).items()), {"invoice": pl.Int64, "shipper": pl.String}, orient="row")
    return stood.filter(pl.col("run").is_in(runs)), batch.fetch(lines, rules.POSTED).join(shippers, on="invoice")


def shippers_of(runs: Sequence[int]) -> dict[int, str]:
    """By invoice. Asked for the rows of these runs, the database might go through all that they have written."""
    return dict(db.fetch(Invoice.objects.filter(run__in=runs).values_list("pk", "shipper")))

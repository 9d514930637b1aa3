"""Which sites an amendment must reconcile, and from which month, so that the cost follows the reads."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from itertools import repeat
from typing import Any

import polars as pl
from django.db.models import Exists, Min, OuterRef, Q, QuerySet

from billing.models import Hold, Revisit, Run
from billing.models.reconciliations import Reconciliation
from billing.rules.accounts.terms import cut_off
from common import db
from common.calendar import month_start, next_month
from common.columns import as_dict
from register.models import Registration
from register.services.sites.batches import Batch
from register.services.sites.registrations import Sites
from settlement.models.allocations import DmAllocation, SettledDay
from settlement.models.quantities import DailyQuantity
from settlement.models.reads import MeterRead
from settlement.services.reconciliation.metered import IS_DRIFT, Bounds

SITE_DAYS_IN_A_CHUNK = 700_000


def is_in_use() -> bool:
    """Until a day has closed out, there is no allocation for anything to differ from."""
    return SettledDay.objects.closed().exists()


def last_amendment(before: date = date.max) -> Run | None:
    """A draft counts, unless it is still being built or `before` is given."""
    states = [Run.State.ISSUED] if before < date.max else [Run.State.ISSUED, Run.State.DRAFT]
    return Run.objects.filter(type=Run.Type.AMENDMENT, state__in=states, month__lt=before).order_by("month").last()


def bounds_of(month: date) -> Bounds:
    first = Run.objects.kept().aggregate(first=Min("month"))["first"]
    return Bounds.of(cut_off(month), first or month, next_month(month))


def earliest(bounds: Bounds) -> date:
    """The 1st of the first month that may have anything to reconcile."""
    first = SettledDay.objects.closed().aggregate(first=Min("gas_day"))["first"]
    return max(bounds.cut_off, month_start(first or bounds.horizon))


def all_sites(sites: Sites, bounds: Bounds) -> dict[str, date]:
    first = earliest(bounds)
    return {mprn: first for mprn, _ in (*_newly_measured(sites, first, bounds), *_reconciled(sites, first))}


def sites_to_reconcile(sites: Sites, bounds: Bounds, last: Run | None) -> dict[str, date]:
    """The sites that may differ from what the `last` amendment left, each with the 1st of the month to start from."""
    if last is None:
        return all_sites(sites, bounds)
    first, since = earliest(bounds), dict[str, date]()
    held = Hold.objects.filter(sites, run=last, due_in=last).values_list("site", flat=True)
    found = (*_newly_measured(sites, last.period.end, bounds), *changed(sites, last), *((mprn, first) for mprn in held))
    for mprn, day in found:
        if day < since.get(mprn, date.max):
            since[mprn] = day
    months = {day: month_start(day) for day in set(since.values())}
    wide = _widened({mprn: months[day] for mprn, day in since.items()}, first)
    return {mprn: max(first, month) for mprn, month in wide.items()}


def changed(sites: Sites, last: Run) -> Iterator[tuple[str, date]]:
    """The changes of fact, since an amendment began, that reach into what it covered."""
    unseen = Revisit.objects.filter(pk__gt=last.seen)
    # A check read of the 1st finds the drift of the month before.
    at_sites = unseen.filter(sites, since__lte=last.period.end).exclude(site=None)
    firsts = at_sites.values_list("site").annotate(Min("since"))
    yield from as_dict(db.fetch_frame(firsts, {"site": pl.String, "since": pl.Date}), "site", "since").items()
    in_networks = unseen.filter(site=None, since__lt=last.period.end).values_list("network").annotate(Min("since"))
    for network, day in in_networks:
        site = OuterRef("site")
        measured = Exists(MeterRead.objects.filter(site=site, read_date__gte=day)) | Exists(
            DailyQuantity.objects.filter(site=site, gas_day__gte=day)
        )
        registered = Registration.objects.filter(sites, measured, network=network, end__gt=day)
        yield from ((mprn, day) for (mprn,) in db.fetch(registered.values_list("site").distinct()))


def in_chunks(
    since: dict[str, date], bounds: Bounds, most: int = db.SITES_PER_QUERY
) -> Iterator[tuple[date, list[str]]]:
    for month, mprns in _by_month(since.items()).items():
        size = min(most, SITE_DAYS_IN_A_CHUNK // max(1, (bounds.horizon - month).days))
        yield from ((month, chunk) for chunk in db.chunked(mprns, size))


def _newly_measured(sites: Sites, start: date, bounds: Bounds) -> Iterator[tuple[str, date]]:
    """The sites with a read of the days from `start`, or a quantity on one that is not what it was allocated."""
    reads = MeterRead.objects.filter(sites, read_date__gt=start, read_date__lte=bounds.horizon, kwh__isnull=False)
    # `sites` again, or each shard might compare its own with the whole table.
    same = DmAllocation.objects.filter(sites, site=OuterRef("site"), gas_day=OuterRef("gas_day"), kwh=OuterRef("kwh"))
    quantities = DailyQuantity.objects.filter(sites, ~Exists(same), gas_day__gte=start, gas_day__lt=bounds.horizon)
    for rows in (reads, quantities):
        yield from zip(_sites_of(rows), repeat(start))


def _reconciled(sites: Sites, start: date) -> Iterator[tuple[str, date]]:
    rows = Reconciliation.objects.filter(sites, month__gte=start).exclude(site=None)
    return zip(_sites_of(rows), repeat(start))


def _sites_of(rows: QuerySet[Any]) -> list[str]:
    return db.fetch_frame(rows.values_list("site").distinct(), {"site": pl.String})["site"].to_list()


def _widened(since: dict[str, date], first: date) -> dict[str, date]:
    """A change moves all the days of a read that spans it, and a drift may go back any distance."""
    wide = dict(since)
    for month, mprns in _by_month(since.items()).items():
        batch = Batch(pl.Series(mprns))
        is_spanning = Q(read_date__gt=month, measured_from__lt=month)
        reads = MeterRead.objects.filter(is_spanning | IS_DRIFT, read_date__gte=month)
        found = batch.fetch(reads, {"site": pl.String, "measured_from": pl.Date})
        # Of these, only a drift is measured from within the month or later.
        start = pl.col("measured_from")
        found = found.group_by("site").agg(
            month=pl.when(start.max() < month).then(start.min().dt.month_start()).otherwise(first)
        )
        wide |= as_dict(found, "site", "month")
        # A check read that has been voided leaves only the drift that was billed.
        billed = batch.fetch(Reconciliation.objects.exclude(drift_kwh=0), {"site": pl.String})
        wide |= dict.fromkeys(billed["site"], first)
    return wide


def _by_month(since: Iterable[tuple[str, date]]) -> dict[date, list[str]]:
    found = defaultdict(list)
    for mprn, month in since:
        found[month].append(mprn)
    return {month: sorted(found[month]) for month in sorted(found)}

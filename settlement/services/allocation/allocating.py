"""Settles a run of gas days: estimates, allocation, UIG and close-out."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import partial

import polars as pl
from django.contrib.auth.models import User
from django.db.models import OuterRef, Q, Subquery

from common import clock
from common.calendar import close_out
from common.periods import DAY, Period, runs_of
from settlement.models.allocations import AllocationBasis, SettledDay, UnsettledDay
from settlement.models.quantities import DailyQuantity
from settlement.models.reads import QueuedRead
from settlement.services.allocation import basis, groups
from settlement.services.allocation.balancing import Balancer, MissingInputs, keep
from settlement.services.quantities import estimates
from settlement.services.quantities.quantities import stored_among
from settlement.signals import days_closed

Scope = Mapping[str, Sequence[Period]]
"""Some days of some LDZs."""
Key = tuple[str, date]


def settle_days(period: Period, as_of: date, scope: Scope | None = None, user: User | None = None) -> None:
    """Settle each day that has sites or throughput and has not closed out. The caller holds the lock on facts."""
    basis.begin()
    balancer, ndm = Balancer(period), groups.ndm_groups(period)
    during = Q(gas_day__range=(period.start, period.last))
    settled = {(day.ldz_id, day.gas_day): day for day in SettledDay.objects.filter(during)}
    listed = {(day.ldz_id, day.gas_day): day for day in UnsettledDay.objects.filter(during)}
    active = {*ndm, *_keys(groups.ldzs_with_dm_sites(period)), *balancer.with_throughput()}
    wanted = (active | {*settled, *listed}) - {key for key, day in settled.items() if day.closed_on}
    if scope is not None:
        wanted &= _keys(scope)
    dm: groups.Groups = {}
    for gas_day, ldzs in _ldzs_by_day(wanted).items():
        dm |= groups.dm_day(gas_day, partial(estimates.bring_up_to_date, gas_day, ldzs, user=user))
    unconverted, running = _with_waiting_reads(period), clock.gas_day(as_of)

    closing: dict[Key, int] = {}
    gaps: dict[Key, str] = {}
    for key in sorted(wanted & active):
        ldz, gas_day = key
        try:
            worked = balancer.work(ldz, gas_day, [*dm.get(key, ()), *ndm.get(key, ())])
        except MissingInputs as lacking:
            gaps[key] = str(lacking)
            continue
        closes = running > close_out(gas_day)
        if closes and key in unconverted and balancer.days[key].cv is None:
            gaps[key] = "CV, for which DM reads are waiting"  # Or the day would close on estimates in their place.
            continue
        day = settled.pop(key, None) or SettledDay(ldz_id=ldz, gas_day=gas_day)
        keep(day, worked, as_of)
        # With its own CV, it is an earlier day's that the reads wait for. It goes ahead, but stays open [reading].
        if closes and key not in unconverted:
            closing[key] = day.pk
    # A provisional day that has lost an input would otherwise go on showing figures that nothing supports.
    SettledDay.objects.filter(pk__in=[day.pk for key, day in settled.items() if key in wanted]).delete()
    _list(gaps, {key: day for key, day in listed.items() if key in wanted})
    _close(closing, as_of)


def _with_waiting_reads(period: Period) -> set[Key]:
    """The days that lack an actual for which a read is waiting. A read measures the day before its date."""
    day = OuterRef("read_date")
    site = AllocationBasis.objects.filter(site=OuterRef("mprn"), start__lt=day, end__gte=day, product_class__lte=2)
    reads = QueuedRead.objects.waiting().filter(read_date__gt=period.start, read_date__lte=period.end)
    found = reads.annotate(place=Subquery(site.values("ldz"))).values_list("mprn", "read_date", "place")
    rows = [(mprn, read_date - DAY, ldz) for mprn, read_date, ldz in found if ldz and read_date]
    days = pl.DataFrame(rows, {"site": pl.String, "gas_day": pl.Date, "ldz": pl.String}, orient="row")
    known = stored_among(days, DailyQuantity.objects.filter(estimated=False))
    return set(days.join(known, on=("site", "gas_day"), how="anti").select("ldz", "gas_day").iter_rows())


def _keys(scope: Scope) -> set[Key]:
    return {(ldz, day) for ldz, periods in scope.items() for period in periods for day in period}


def _ldzs_by_day(keys: Iterable[Key]) -> dict[date, list[str]]:
    found = defaultdict(list)
    for gas_day, ldz in sorted((gas_day, ldz) for ldz, gas_day in keys):
        found[gas_day].append(ldz)
    return found


def _list(gaps: Mapping[Key, str], listed: Mapping[Key, UnsettledDay]) -> None:
    UnsettledDay.objects.filter(pk__in=[day.pk for key, day in listed.items() if key not in gaps]).delete()
    UnsettledDay.objects.bulk_create(
        [
            UnsettledDay(ldz_id=key[0], gas_day=key[1], missing=missing)
            for key, missing in gaps.items()
            if key not in listed or listed[key].missing != missing
        ],
        update_conflicts=True,
        unique_fields=["ldz", "gas_day"],
        update_fields=["missing"],
    )


def _close(closing: Mapping[Key, int], as_of: date) -> None:
    days: dict[str, list[date]] = defaultdict(list)
    for ldz, gas_day in sorted(closing):
        days[ldz].append(gas_day)
    together = defaultdict(list)
    for ldz, own in days.items():
        for run in runs_of(own):
            together[run].append(ldz)
    for run, ldzs in together.items():
        groups.keep_dm_quantities(run, ldzs)
    if closing:
        SettledDay.objects.filter(pk__in=closing.values()).update(closed_on=as_of)
        days_closed.send(None, days=dict(days))

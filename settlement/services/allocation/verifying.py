"""Checks of the energy balance. Each yields a sentence for each thing that is wrong."""

from collections.abc import Iterable, Iterator

from django.db.models import Max, Min

from common import db
from common.calendar import month_of, months
from common.periods import Period
from settlement.models.allocations import Allocation, DmAllocation, SettledDay
from settlement.rules.allocation.allocation import Group, Share, allocate
from settlement.services.allocation import groups

PARTS = ("dm_kwh", "ndm_kwh", "uig_kwh")


def energy_balance() -> Iterator[str]:
    """Each settled day adds up, follows from its stored inputs, and, once closed, is the sum of its sites."""
    first, last = SettledDay.objects.aggregate(first=Min("gas_day"), last=Max("gas_day")).values()
    for month in months(first, last) if first else ():
        with db.snapshot():
            problems = list(_check(month_of(month)))
        yield from problems


def _check(period: Period) -> Iterator[str]:
    dm, ndm = groups.dm_groups(period, DmAllocation), groups.ndm_groups(period)
    days = SettledDay.objects.filter(gas_day__range=(period.start, period.last)).order_by("gas_day", "ldz_id")
    for day in days.prefetch_related("shares"):
        shares, key = sorted(day.shares.all(), key=lambda share: share.shipper_id), (day.ldz_id, day.gas_day)
        stored = [group for share in shares for group in share.groups()]
        if out := day.throughput - day.shrinkage - sum(share.total_kwh for share in shares):
            yield f"{day} does not balance: throughput less shrinkage and allocations leaves {out:,} kWh."
        elif any(getattr(day, part) != sum(getattr(share, part) for share in shares) for part in PARTS):
            yield f"The totals of {day} are not the sums of its shippers' allocations."
        elif _figures(shares) != _figures(allocate(day.throughput - day.shrinkage, stored, day.factors())):
            yield f"The allocations of {day} are not what its stored inputs give."
        if day.closed_on and _unweighted(stored) != _unweighted([*dm.get(key, ()), *ndm.get(key, ())]):
            yield f"What the sites of {day} were allocated no longer adds up to their shippers' allocations."


def _figures(shares: Iterable[Allocation | Share]) -> list[tuple[int, ...]]:
    return [tuple(getattr(share, part) for part in PARTS) for share in shares]


def _unweighted(found: list[Group]) -> list[tuple[object, ...]]:
    return [group[:-1] for group in sorted(found)]

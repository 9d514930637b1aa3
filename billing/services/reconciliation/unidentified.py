"""What each shipper's unidentified gas should be amended by, and the prices and shares that this needs."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date

from django.db.models import QuerySet

from billing.models.reconciliations import LdzMovement
from billing.rules.reconciliation.lines import Charge
from billing.rules.reconciliation.unidentified import opposite
from common import db
from common.calendar import month_of
from common.periods import Period
from common.text import show_day
from settlement.models.allocations import Allocation, SettledDay
from settlement.models.reconciliation import SystemPrice
from tariffs.rules.book import Unpriced


class PricesAndShares:
    """What is the same for every site on some days."""

    def __init__(self, days: Period) -> None:
        during = {"gas_day__gte": days.start, "gas_day__lt": days.end}
        self.prices: dict[date, int] = dict(
            db.fetch(SystemPrice.objects.filter(**during).values_list("gas_day", "sap"))
        )
        self._unshared = set(SettledDay.objects.filter(shares=None, **during).values_list("ldz", "gas_day"))

    def unshared_ldzs(self) -> list[str]:
        return sorted({ldz for ldz, _ in self._unshared})

    def check_shared(self, ldz: str, days: Iterable[date]) -> None:
        for day in days if self._unshared else ():
            if (ldz, day) in self._unshared:
                raise Unpriced(f"LDZ {ldz} closed out {show_day(day)} with no shipper to take the opposite entry.")


def due(ldz: str, month: date, movements: QuerySet[LdzMovement]) -> dict[str, Charge]:
    """By shipper, for all that these movements have reconciled in the LDZ and month."""
    days = month_of(month)
    rows = list(movements.filter(ldz=ldz, month=month).values_list("daily_kwh", "energy_pence"))
    totals = (sum(column) for column in zip(*(daily for daily, _ in rows), strict=True))
    kwhs = {day: total for day, total in zip(days, totals, strict=True) if total}
    pence = sum(pence for _, pence in rows)
    weights: dict[date, dict[str, int]] = defaultdict(dict)
    shares = Allocation.objects.filter(
        day__ldz=ldz, day__gas_day__range=(days.start, days.last), day__closed_on__isnull=False
    )
    for day, shipper, weight in db.fetch(shares.values_list("day__gas_day", "shipper", "weighted_kwh")):
        weights[day][shipper] = weight
    return opposite(ldz, month, kwhs, pence, weights, PricesAndShares(days).prices)

"""Quantities that do not ratchet, but that an operator should see."""

from django.db.models import F, Q, QuerySet

from common.periods import Period
from register.models import Registration
from register.models.derived import SEASONAL
from settlement.models import DailyQuantity


def _during(period: Period) -> QuerySet[DailyQuantity]:
    days = DailyQuantity.objects.filter(gas_day__gte=period.start, gas_day__lt=period.end)
    return days.order_by("-gas_day", "site_id")


def estimates_above_soq(period: Period) -> QuerySet[DailyQuantity]:
    """The latest first, each with the `soq` of its day."""
    found = _during(period).filter(
        estimated=True,
        site__soq_periods__start__lte=F("gas_day"),
        site__soq_periods__end__gt=F("gas_day"),
        site__soq_periods__soq__lt=F("kwh"),
    )
    return found.annotate(soq=F("site__soq_periods__soq"))


def offtake_outside_contract(period: Period) -> QuerySet[DailyQuantity]:
    """Gas that a seasonal site took on a day for which it has no contract, with `contract_from` and `contract_to`."""
    found = _during(period).filter(
        Q(site__registrations__seasonal_from__gt=F("gas_day")) | Q(site__registrations__seasonal_to__lt=F("gas_day")),
        site__in=Registration.objects.filter(SEASONAL).values("site"),
        kwh__gt=0,
        site__registrations__start__lte=F("gas_day"),
        site__registrations__end__gt=F("gas_day"),
    )
    return found.annotate(
        contract_from=F("site__registrations__seasonal_from"), contract_to=F("site__registrations__seasonal_to")
    )

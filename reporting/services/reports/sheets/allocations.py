"""The reports of settlement: what each shipper was allocated or forecast, and the days that are not settled."""

from collections.abc import Iterator
from typing import Any

from django.db.models import QuerySet

from common.calendar import next_month
from common.export import Sheet
from reporting.services.reports.reports import Filters, Report, register
from settlement.models.allocations import Allocation, UnsettledDay
from settlement.models.nominations import ForecastAllocation

FILTERS = ("month", "shipper", "network", "ldz")
SHARE_COLUMNS = ("gas_day", "ldz", "shipper", "dm_kwh", "ndm_kwh", "uig_kwh", "total_kwh")


def _narrowed(rows: QuerySet[Any], filters: Filters, day: str = "") -> QuerySet[Any]:
    rows = rows.filter(**filters.lookups(shipper="shipper", ldz=f"{day}ldz", network=f"{day}ldz__network"))
    if filters.month:
        return rows.filter(**{f"{day}gas_day__gte": filters.month, f"{day}gas_day__lt": next_month(filters.month)})
    return rows


def _shares(rows: QuerySet[Any], filters: Filters, *order: str) -> Iterator[tuple[Any, tuple[object, ...]]]:
    rows = _narrowed(rows, filters, "day__").select_related("day").defer("portfolio", "day__profiles")
    for one in rows.order_by("day__gas_day", "day__ldz_id", *order, "shipper_id").iterator():
        yield (
            one,
            (one.day.gas_day, one.day.ldz_id, one.shipper_id, one.dm_kwh, one.ndm_kwh, one.uig_kwh, one.total_kwh),
        )


def allocations(filters: Filters) -> Sheet:
    rows = (
        (*figures, one.estimated_kwh, one.day.status) for one, figures in _shares(Allocation.objects.all(), filters)
    )
    return Sheet("allocations", (*SHARE_COLUMNS, "estimated_kwh", "status"), rows)


def nominations(filters: Filters) -> Sheet:
    shares = _shares(ForecastAllocation.objects.all(), filters, "-day__stage")
    rows = ((*figures, one.scheduled_kwh, one.day.stage) for one, figures in shares)
    return Sheet("nominations", (*SHARE_COLUMNS, "scheduled_kwh", "stage"), rows)


def unsettled_days(filters: Filters) -> Sheet:
    columns = ("gas_day", "ldz", "missing")
    days = _narrowed(UnsettledDay.objects.order_by("gas_day", "ldz_id"), filters)
    return Sheet("unsettled-days", columns, days.values_list(*columns).iterator())


register(Report("allocations", "Each shipper's DM, NDM and unidentified gas", FILTERS, allocations))
register(Report("nominations", "Day-ahead nominations and forecast UIG", FILTERS, nominations))
register(
    Report("unsettled-days", "Gas days that are not settled, and why", ("month", "network", "ldz"), unsettled_days)
)

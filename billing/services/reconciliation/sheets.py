"""Reconciliations as rows, for the report and the list's download alike."""

from collections.abc import Iterator

from django.db.models import QuerySet

from billing.models.reconciliations import Reconciliation
from common.export import Sheet
from common.money import pounds

COLUMNS = (
    *("billing_month", "gas_month", "ldz", "shipper", "mprn", "error", "form", "from", "to"),
    *("kwh", "energy_amount", "commodity_amount", "metered_kwh", "allocated_kwh", "drift_kwh"),
)


def reconciliation_sheet(found: QuerySet[Reconciliation]) -> Sheet:
    return Sheet("reconciliations", COLUMNS, _rows(found))


def _rows(found: QuerySet[Reconciliation]) -> Iterator[tuple[object, ...]]:
    for one in found.select_related("run").defer("daily_kwh").order_by("pk").iterator(5_000):
        yield (
            *(f"{one.run.month:%Y-%m}", f"{one.month:%Y-%m}", one.ldz_id, one.shipper_id, one.site_id, one.error),
            *(one.form, one.start, one.period.last, one.kwh, pounds(one.energy_pence), pounds(one.commodity_pence)),
            *(one.metered_kwh, one.allocated_kwh, one.drift_kwh),
        )

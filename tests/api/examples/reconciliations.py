from datetime import date

from billing.models import Run
from billing.models.reconciliations import Reconciliation
from common.calendar import add_months
from tests.api.walk import OURS, THEIRS, Call, example

DECEMBER = date(2025, 12, 1)
ROW = {"ldz_id": "EA", "form": "dm", "start": DECEMBER, "end": date(2025, 12, 2), "daily_kwh": [1]}
FIGURES = dict.fromkeys(("kwh", "energy_pence", "commodity_pence", "metered_kwh", "allocated_kwh", "drift_kwh"), 1)


def add(mprn, shipper, months):
    run = Run.objects.issued().first()
    Reconciliation.objects.bulk_create(
        Reconciliation(run=run, site_id=mprn, shipper_id=shipper, month=month, **ROW, **FIGURES) for month in months
    )


@example("reconciliations", rival=200, grow=lambda n: add(OURS, "AAA", [add_months(DECEMBER, ~i) for i in range(n)]))
def reconciliations(mprn):
    add(mprn, "AAA", [DECEMBER])
    add(THEIRS, "BBB", [DECEMBER])
    return Call("reconciliations/?form=dm")

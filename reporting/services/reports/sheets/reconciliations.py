"""The report of what each Amendment run reconciled."""

from billing.models import Run
from billing.models.reconciliations import Reconciliation
from billing.services.reconciliation.sheets import reconciliation_sheet
from common.export import Sheet
from reporting.services.reports.reports import Filters, Report, register

FILTERS = {"month": "run__month", "shipper": "shipper", "network": "ldz__network", "ldz": "ldz", "mprn": "site"}


def reconciliations(filters: Filters) -> Sheet:
    state = Run.State.DRAFT if filters.drafts else Run.State.ISSUED
    return reconciliation_sheet(Reconciliation.objects.filter(run__state=state, **filters.lookups(**FILTERS)))


register(Report("reconciliations", "Metered less allocated energy, as billed", (*FILTERS, "drafts"), reconciliations))

"""The reports of what was billed, and of the ratchets behind it."""

from django.db.models import QuerySet

from billing.models import Invoice, Line, Run
from billing.services.documents.sheets import invoice_sheet, line_sheet
from billing.services.ratchets.waivers import with_expected
from common.calendar import next_month
from common.export import Sheet
from common.money import pounds
from ratchets.models import Ratchet
from reporting.services.reports.reports import STAFF, Filters, Report, register

_INVOICE_FILTERS = {
    "month": "run__month",
    "shipper": "shipper",
    "network": "network",
    "type": "run__type",
    "invoice": "number",
}


def _invoices(filters: Filters) -> QuerySet[Invoice]:
    state = Run.State.DRAFT if filters.drafts else Run.State.ISSUED
    return Invoice.objects.filter(run__state=state, **filters.lookups(**_INVOICE_FILTERS))


def charges(filters: Filters) -> Sheet:
    return line_sheet(Line.objects.filter(invoice__in=_invoices(filters), **filters.lookups(mprn="site", code="code")))


def invoices(filters: Filters) -> Sheet:
    return invoice_sheet(_invoices(filters))


def ratchets(filters: Filters) -> Sheet:
    found = (
        Ratchet.objects.with_status(filters.status, filters.as_of)
        if filters.status
        else Ratchet.objects.not_withdrawn()
    )
    found = found.filter(**filters.lookups(mprn="site", shipper="shipper", network="network"))
    if filters.month:
        found = found.filter(gas_day__gte=filters.month, gas_day__lt=next_month(filters.month))
    columns = ("mprn", "gas_day", "shipper", "kwh", "soq_before", "soq_after", "regime", "status")
    rows = (
        (
            *(one.site_id, one.gas_day, one.shipper_id, one.kwh, one.soq_before, one.soq_after, one.regime),
            one.status(filters.as_of),
            *(one.network_id, one.cap, one.treatment),
            None if one.expected_pence is None or one.withdrawn else pounds(one.expected_pence),
        )
        for one in with_expected(found).defer("working").order_by("gas_day", "site_id").iterator()
    )
    return Sheet("ratchets", (*columns, "network", "cap", "treatment", "expected_amount"), rows)


register(Report("charges", "Every line billed", (*_INVOICE_FILTERS, "mprn", "code", "drafts"), charges, STAFF))
register(Report("invoices", "Invoices and their totals", (*_INVOICE_FILTERS, "drafts"), invoices, STAFF))
register(Report("ratchets", "Ratchets", ("month", "shipper", "network", "mprn", "status"), ratchets, STAFF))

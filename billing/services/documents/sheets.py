"""Lines, invoices and payments as rows, for reports and downloads alike."""

from collections.abc import Iterator

from django.db.models import QuerySet

from billing.models import Hold, Invoice, Line, Payment
from common.export import Sheet
from common.money import pounds
from common.periods import DAY
from tariffs.rules.rates import as_pence

_HEADING = ("invoice", "invoice_type", "billing_month", "shipper", "network")
LINE_COLUMNS = (*_HEADING, "mprn", "code", "from", "to", "kwh", "rate", "amount", "event", "amends", "query", "line")
INVOICE_COLUMNS = (*_HEADING, "issued_on", "due_on", "net", "vat", "gross")


def line_sheet(lines: QuerySet[Line], name: str = "charges", *, for_shipper: bool = False) -> Sheet:
    """A shipper's copy names only its own queries."""
    return Sheet(name, LINE_COLUMNS, _line_rows(lines, for_shipper))


def invoice_sheet(invoices: QuerySet[Invoice], name: str = "invoices") -> Sheet:
    return Sheet(name, INVOICE_COLUMNS, _invoice_rows(invoices))


def payment_sheet(payments: QuerySet[Payment]) -> Sheet:
    """It can be loaded again as `payments`."""
    fields = ("reference", "invoice", "paid_on", "amount", "invoice__shipper", "invoice__network")
    rows = payments.order_by("paid_on", "pk").values_list(*fields).iterator()
    return Sheet("payments", ("reference", "invoice", "paid_on", "amount", "shipper", "network"), rows)


def hold_sheet(holds: QuerySet[Hold]) -> Sheet:
    found = holds.order_by("due_in__month", "site_id").values_list("site", "due_in__type", "due_in__month", "cause")
    rows = ((mprn, run_type, f"{month:%Y-%m}", cause) for mprn, run_type, month, cause in found.iterator())
    return Sheet("held-sites", ("mprn", "invoice_type", "billing_month", "cause"), rows)


def _in_order(invoices: QuerySet[Invoice]) -> QuerySet[Invoice]:
    return invoices.select_related("run").order_by("sequence", "run_id", "shipper_id", "network_id")


def _heading(invoice: Invoice) -> tuple[object, ...]:
    return (
        invoice.number or "draft",
        invoice.run.type,
        f"{invoice.run.month:%Y-%m}",
        invoice.shipper_id,
        invoice.network_id,
    )


def _line_rows(lines: QuerySet[Line], for_shipper: bool) -> Iterator[tuple[object, ...]]:
    # An invoice at a time, so that the database never sorts the whole ledger.
    for invoice in _in_order(Invoice.objects.filter(pk__in=lines.values("invoice"))):
        heading = _heading(invoice)
        rows = lines.filter(invoice=invoice).order_by("site_id", "pk")
        for mprn, code, start, end, kwh, rate, pence, event, amends, queries, pk in rows.values_list(
            "site",
            "code",
            "start",
            "end",
            "kwh",
            "rate",
            "amount_pence",
            "event",
            "original__invoice__number",
            "reference",
            "pk",
        ).iterator(5_000):
            if queries and for_shipper:
                queries = ", ".join(one for one in queries.split(", ") if one in invoice.query_references)
            yield (
                *heading,
                mprn,
                code,
                start,
                end - DAY,
                kwh,
                None if rate is None else as_pence(rate),
                pounds(pence),
                *(event, amends, queries, pk),
            )


def _invoice_rows(invoices: QuerySet[Invoice]) -> Iterator[tuple[object, ...]]:
    for invoice in _in_order(invoices).iterator():
        amounts = (invoice.net_pence, invoice.vat_pence, invoice.gross_pence)
        yield *_heading(invoice), invoice.issued_on, invoice.due_on, *map(pounds, amounts)

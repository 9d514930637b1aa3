"""A shipper's statement of account, as a PDF to send to it."""

from collections.abc import Iterator
from datetime import date

from billing.models.invoices import InvoiceQuerySet
from billing.rules.accounts.debts import BANDS
from billing.services.accounts import accounts
from common.downloads import Document, document
from common.text import show_day, show_pounds
from register.models import Shipper


def statement_document(
    shipper: Shipper, invoices: InvoiceQuerySet, as_of: date, since: date | None, stem: str
) -> Document:
    return document(stem, "pdf", _chunks(shipper, invoices.filter(shipper=shipper), as_of, since))


def _chunks(shipper: Shipper, invoices: InvoiceQuerySet, as_of: date, since: date | None) -> Iterator[bytes]:
    from billing.services.documents.typesetting import HEADING, NAME, TITLE, table, text, typeset  # Slow to import.

    items = accounts.open_items(invoices, as_of)
    aged = accounts.aged(items)
    networks = sorted(set(invoices.filter(issued_on__lte=as_of).values_list("network", flat=True)))
    open_rows = [
        (
            *(str(invoice), invoice.network_id, show_day(invoice.due_on or as_of), debt.status.capitalize()),
            *map(show_pounds, (debt.gross_pence, debt.withheld_pence, debt.balance_pence)),
        )
        for invoice, debt in items
    ]
    entries = [
        (
            *(show_day(row.day), row.kind.capitalize(), str(row.invoice or ""), row.reference),
            *map(show_pounds, (row.amount_pence, row.balance_pence)),
        )
        for row in accounts.statement(invoices, as_of, since)
    ]
    story = [
        text("Statement of account", TITLE),
        text(f"{shipper.name} ({shipper.code})", NAME),
        text(shipper.address),
        text(f"At the end of {show_day(as_of)}, with VAT. Networks: {', '.join(networks) or 'none'}."),
        text(f"Balance: {show_pounds(aged['total'])}", HEADING),
        table(
            list(BANDS.values()), [[show_pounds(aged[band]) for band in BANDS]], [1] * len(BANDS), figures=len(BANDS)
        ),
        text("Not yet settled", HEADING),
        table(
            ("Invoice", "Network", "Due", "Status", "Total", "Withheld", "Balance"),
            open_rows,
            (6, 4, 6, 5, 7, 7, 7),
            figures=3,
        ),
        text("Entries", HEADING),
        table(("Date", "Entry", "Invoice", "Reference", "Amount", "Balance"), entries, (5, 6, 6, 9, 7, 7), figures=2),
    ]
    yield typeset(story, title=f"Statement for {shipper.code}, {show_day(as_of)}", author="Pawl")

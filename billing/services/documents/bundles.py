"""A billing month's documents in one ZIP."""

from collections.abc import Iterator
from datetime import date

from django.db.models import Max

from billing.models import Payment
from billing.models.invoices import InvoiceQuerySet
from billing.services.accounts.journal import journal_sheet
from billing.services.documents.invoices import FORMATS, invoice_document
from billing.services.documents.sheets import invoice_sheet
from billing.services.verification.chain import current_seal
from common.downloads import Document, document, sheet_document, zip_chunks
from common.errors import Refusal
from common.text import show_month


def month_bundle(invoices: InvoiceQuerySet, month: date) -> Document:
    """Of these invoices, those issued for the month: a folder for each shipper, an index, their journal, the seal."""
    issued = invoices.issued().filter(run__month=month)
    last = issued.aggregate(day=Max("issued_on"), sequence=Max("sequence"))
    if not last["day"]:
        raise Refusal(f"No invoice has been issued for {show_month(month)}.", code="unknown", field="month")
    # A run that is issued during the download must not be in one member and missing from another.
    issued = issued.filter(sequence__lte=last["sequence"])
    journal = journal_sheet(issued, Payment.objects.none(), "sales-journal")
    seal = f"{current_seal()}\n".encode()

    def members() -> Iterator[tuple[str, Document]]:
        yield "", sheet_document(invoice_sheet(issued), "csv")
        yield "", sheet_document(journal, "csv")
        yield "", Document("seal.txt", "text/plain", iter([seal]))
        for invoice in issued.select_related("run").order_by("sequence"):
            for format in FORMATS:
                yield invoice.shipper_id, invoice_document(invoice, format)

    return document(f"invoices-{month:%Y-%m}", "zip", zip_chunks(members(), last["day"]))

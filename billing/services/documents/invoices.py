"""One invoice's PDF, and its supporting lines."""

from collections.abc import Iterator

from billing.models import Invoice
from billing.services.documents.sheets import line_sheet
from common.downloads import SHEET_FORMATS, Document, check_format, document, sheet_document

FORMATS = ("pdf", *SHEET_FORMATS)


def invoice_document(invoice: Invoice, format: str) -> Document:
    check_format(format, FORMATS)
    run, number = invoice.run, invoice.number or "DRAFT"
    stem = f"{number}-{invoice.shipper_id}-{invoice.network_id}-{run.type}-{run.month:%Y-%m}"
    if format == "pdf":
        return document(stem, format, _pdf_chunks(invoice))
    return sheet_document(line_sheet(invoice.lines.all(), number, for_shipper=True), format, f"{stem}-lines")


def _pdf_chunks(invoice: Invoice) -> Iterator[bytes]:
    # Imported here, so that a command that makes no PDF does not wait for reportlab and its fonts.
    from billing.services.documents.pdf import invoice_pdf

    yield invoice_pdf(invoice)

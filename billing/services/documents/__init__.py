"""What is handed to a finance team: an invoice's PDF, its lines, and a month's documents in one ZIP.

    download(invoice_document(invoice, "pdf"))

Who may see an invoice is for the caller to decide.
"""

from billing.services.documents.bundles import month_bundle
from billing.services.documents.invoices import FORMATS, invoice_document
from billing.services.documents.statements import statement_document
from common.downloads import CONTENT_TYPES, Document, download, sheet_document

__all__ = [
    "CONTENT_TYPES",
    "FORMATS",
    "Document",
    "download",
    "invoice_document",
    "month_bundle",
    "sheet_document",
    "statement_document",
]

"""A small set of books: one site, billed for November and December 2025, and then credited for its ratchet."""

import io
from datetime import date

from pypdf import PdfReader

from billing.models import Invoice
from billing.services.documents.invoices import invoice_document
from tests.billing.queries.cast import line, raised
from tests.market import bill, load, meter, register

HOSTILE = '=1+1 <script>alert("x")</script> O\'Dŵr & Tŷ Łódź'
NETWORK = {
    "code": "EE",
    "transporter": "Example Networks Ltd",
    "address": "1 Pipeline Way\nAnytown",
    "vat_number": "GB 111 1111 11",
    "bank_details": "Sort code 00-00-00, account 00000001",
}


def open_books(name="Shipper AAA"):
    """PAWL-000001 is November's capacity, and PAWL-000002 December's with a ratchet of 20 November."""
    register()
    load("shippers", [{"code": "AAA", "name": name, "address": "2 Gas Street", "vat_number": "GB 222 2222 22"}])
    load("networks", [NETWORK])
    meter("2025-11-20", 110_000)
    bill("2025-11", as_of=date(2025, 12, 4), only="capacity")
    bill("2025-12", as_of=date(2026, 1, 7), only="capacity")


def credit_the_ratchet(**options):
    """PAWL-000003, unless it is left as a draft."""
    meter("2025-11-20", 90_000)
    return bill("2025-12", as_of=date(2026, 1, 27), only="amendment", **options)[0]


def query_the_ratchet(as_of):
    """Its SRA of £474.58, which is £569.50 with VAT."""
    return raised(line("SRA"), as_of)


def invoice(sequence):
    return Invoice.objects.get(sequence=sequence)


def pay(sequence, amount, paid_on="2026-02-02", reference="BACS 1"):
    return load(
        "payments", [{"reference": reference, "invoice": f"PAWL-{sequence:06}", "paid_on": paid_on, "amount": amount}]
    )


def content(one, format):
    return b"".join(invoice_document(one, format).chunks)


def pdf_text(data):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(io.BytesIO(data)).pages).split())

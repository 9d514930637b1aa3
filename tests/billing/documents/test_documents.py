import csv
import io
import zipfile
from datetime import date
from decimal import Decimal

import openpyxl
import pytest
from pypdf import PdfReader

from billing.models import Invoice, Line, Run
from billing.rules.runs.entries import CHARGE_NAMES
from billing.services.documents.bundles import month_bundle
from billing.services.documents.invoices import invoice_document
from billing.services.runs import issuing
from common import export
from common.downloads import Document, download, zip_chunks
from common.errors import Refusal
from tests.billing.books import HOSTILE, NETWORK, content, credit_the_ratchet, invoice, open_books, pdf_text
from tests.market import bill, load, register


def test_an_invoice_says_all_that_a_vat_invoice_must(books):
    text = pdf_text(content(invoice(1), "pdf"))
    for words in (
        "VAT invoice PAWL-000001",
        "From East of England Example Networks Ltd 1 Pipeline Way Anytown VAT number: GB 111 1111 11",
        "To Shipper AAA 2 Gas Street VAT number: GB 222 2222 22",
        "Date and tax point 4 Dec 2025 Billing period 1 Nov 2025 to 30 Nov 2025 Due date 16 Dec 2025",
        "ZCA LDZ capacity 1 Nov 2025 to 30 Nov 2025 1 £3,027.00 20% £605.40",
        "Total £4,200.00 £840.00 £5,040.00",
        "Please pay £5,040.00 by 16 Dec 2025.",
        "Pay to Sort code 00-00-00, account 00000001 Payment reference PAWL-000001",
    ):
        assert words in text
    assert "draft" not in text.lower()


def test_a_credit_note_names_what_it_amends_and_why(books):
    run = credit_the_ratchet(draft=True)
    Line.objects.filter(invoice__run=run, code="SRA").update(reference="Q-2, Q-1")
    issuing.complete_draft(run, date(2026, 1, 27))
    draft = pdf_text(content(run.invoices.get(), "pdf"))
    assert "DRAFT" in draft and "It is not a VAT invoice" in draft and "Shipper AAA" in draft
    assert "PAWL-000003" not in draft and "owes you" not in draft

    issuing.issue(run, date(2026, 1, 27))
    text = pdf_text(content(invoice(3), "pdf"))
    assert "Credit note PAWL-000003" in text
    assert "PAWL-000002 7 Jan 2026 Capacity run for December 2025 −£1,065.36 Queries behind it Q-1, Q-2" in text
    assert "Do not pay. East of England owes you £1,278.44" in text


def test_a_document_is_the_same_whatever_is_renamed(books, monkeypatch):
    before = [content(invoice(2), format) for format in ("pdf", "csv")]
    load("shippers", [{"code": "AAA", "name": "Renamed", "address": "Elsewhere", "vat_number": "GB 9"}])
    load("networks", [{**NETWORK, "name": "Sold", "bank_details": "Another bank"}])
    load("vat-rates", [{"effective_from": "2025-01-01", "supply": "transportation", "rate": "25%"}])
    monkeypatch.setitem(CHARGE_NAMES, "ZCA", "Another name")
    credit_the_ratchet()
    assert [content(invoice(2), format) for format in ("pdf", "csv")] == before
    assert "Renamed" in pdf_text(content(invoice(3), "pdf"))


def test_energy_is_zero_rated_and_a_credit_is_not(books, monkeypatch):
    monkeypatch.setitem(CHARGE_NAMES, "GRE", "Energy")
    run = credit_the_ratchet(draft=True)
    lines = Line.objects.filter(invoice__run=run)
    lines.filter(code="SRA").update(code="GRE")
    lines.filter(code="ZRA").update(code="ADJ")
    issuing.complete_draft(run, date(2026, 1, 27))
    issuing.issue(run, date(2026, 1, 27))
    vat = {total["code"]: (total["vat_rate"], total["vat_pence"]) for total in invoice(3).totals}
    assert (vat["GRE"], vat["ADJ"]) == (("0", 0), ("0.2", -891))
    assert "20% −£590.78 −£118.16 −£708.94 0% −£474.58 £0.00 −£474.58" in pdf_text(content(invoice(3), "pdf"))


@pytest.mark.slow
def test_hostile_text_stays_text_and_a_negative_amount_a_number(db):
    open_books(HOSTILE)
    run = credit_the_ratchet(draft=True)
    Line.objects.filter(invoice__run=run).update(reference=HOSTILE)
    issuing.complete_draft(run, date(2026, 1, 27))
    issuing.issue(run, date(2026, 1, 27))

    assert pdf_text(content(invoice(3), "pdf")).count(HOSTILE) == 2
    row = next(csv.DictReader(io.StringIO(content(invoice(3), "csv").decode("utf-8-sig"))))
    assert (row["query"], row["amount"]) == ("'" + HOSTILE, "-22.63")
    headings, cells, *_ = openpyxl.load_workbook(io.BytesIO(content(invoice(3), "xlsx"))).active.rows
    row = {heading.value: (cell.data_type, cell.value) for heading, cell in zip(headings, cells, strict=True)}
    assert (row["query"], row["amount"]) == (("s", HOSTILE), ("n", -22.63))
    response = download(invoice_document(invoice(3), "pdf"))
    assert response["Content-Disposition"] == 'attachment; filename="PAWL-000003-AAA-EE-amendment-2025-12.pdf"'


def test_the_longest_names_and_addresses_stay_on_the_page(db):
    register()
    address = "\n".join(["W"] * 249) + "\n中"
    load("shippers", [{"code": "AAA", "name": "W" * 200, "address": address}])
    load("networks", [{"code": "EE", "bank_details": address}])
    bill("2025-11", only="capacity")
    pages = PdfReader(io.BytesIO(content(invoice(1), "pdf"))).pages
    lines = [line for page in pages for line in page.extract_text().splitlines()]
    assert "".join(lines).count("W") == 200 + 2 * 249 + "".join(lines).count("PAWL")
    assert max(line.count("W") for line in lines) < 25
    assert lines.count("[U+4E2D]") == 2


def test_lines_past_a_sheets_last_row_go_on_to_another(books, monkeypatch):
    monkeypatch.setattr(export, "ROWS_IN_A_SHEET", 5)
    workbook = openpyxl.load_workbook(io.BytesIO(content(invoice(2), "xlsx")))
    assert [(sheet.title, sheet.max_row) for sheet in workbook] == [("PAWL-000002", 5), ("PAWL-000002 (2)", 3)]


def test_a_months_zip_holds_what_was_issued_and_its_journal(books):
    credit_the_ratchet(draft=True)
    bundle = month_bundle(Invoice.objects.all(), date(2025, 12, 1))
    issuing.issue(Run.objects.get(state="draft"), date(2026, 1, 27))
    archive = zipfile.ZipFile(io.BytesIO(b"".join(bundle.chunks)))
    stem = "AAA/PAWL-000002-AAA-EE-capacity-2025-12"
    assert bundle.name == "invoices-2025-12.zip"
    assert archive.namelist() == [
        *("invoices.csv", "sales-journal.csv", "seal.txt"),
        *(f"{stem}.pdf", f"{stem}-lines.csv", f"{stem}-lines.xlsx"),
    ]
    assert archive.testzip() is None
    assert archive.read(f"{stem}.pdf") == content(invoice(2), "pdf")
    rows = list(csv.DictReader(io.StringIO(archive.read("sales-journal.csv").decode("utf-8-sig"))))
    assert [sum(Decimal(row[side]) for row in rows) for side in ("debit", "credit")] == [Decimal("6486.44")] * 2

    with pytest.raises(Refusal, match="No invoice has been issued for October 2025"):
        month_bundle(Invoice.objects.all(), date(2025, 10, 1))
    with pytest.raises(Refusal, match="Use pdf, csv, xlsx"):
        invoice_document(invoice(1), "doc")


def test_a_zip_is_sent_while_its_members_are_still_being_made():
    made = []
    chunks = (made.append(number) or bytes([number]) * 1_000 for number in range(100))
    next(zip_chunks([("", Document("big.csv", "text/csv", chunks))], date(2026, 1, 1)))
    assert made == [0]

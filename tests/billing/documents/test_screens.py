import io
import zipfile
from datetime import date

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from billing.models import Hold, Invoice, Line, Payment, Run
from common.backoffice import APPROVER, AUDITOR, FINANCE, OPERATOR, TRANSPORTER, url_of
from ratchets.models import Ratchet
from tests.billing.books import HOSTILE, credit_the_ratchet, invoice, open_books, pay, pdf_text, query_the_ratchet
from tests.market import MPRN, bill, register
from tests.screens import confirm, downloaded, list_url, listed, submit, upload, words

AGED_DEBT, STATEMENT, MONTH_END = "/admin/aged-debt/", "/admin/statement/", "/admin/month-end/"


@pytest.mark.slow
def test_finance_never_sees_a_draft(books, client_as):
    draft = credit_the_ratchet(draft=True).invoices.get()
    line, finance, auditor = draft.lines.get(code="SRA"), client_as(FINANCE), client_as(AUDITOR)
    for url in (url_of(line), *(url_of(draft, view) for view in ("change", "pdf", "csv", "xlsx"))):
        assert (finance.get(url).status_code, auditor.get(url).status_code) == (404, 200)
        assert client_as(TRANSPORTER).get(url).status_code == 403
    for model, issued, everything in ((Invoice, 2, 3), (Line, 9, 15)):
        for client, count in ((finance, issued), (auditor, everything)):
            assert len(listed(client, model)) == len(downloaded(client.get(list_url(model, "export")))) == count
    for url in (url_of(line.original), url_of(invoice(2))):
        assert "Draft" not in words(finance.get(url)) and "Draft for AAA" in words(auditor.get(url))


def test_invoices_are_listed_by_where_they_stand(books, client_as):
    finance = client_as(FINANCE)
    pay(1, "5040")
    pay(2, "1000")
    query_the_ratchet(date(2026, 1, 15))
    assert "£6,486.44 £1,000.00 £5,486.44 14 days overdue" in words(finance.get(list_url(Invoice)))
    assert "Of which withheld under query £569.50" in words(finance.get(url_of(invoice(2))))
    assert "PAWL-000002 · AAA £4,916.94 of £6,486.44 14 days" in words(finance.get("/admin/"))
    found = {status: listed(finance, Invoice, status=status) for status in ("settled", "overdue", "withheld", "due")}
    assert found == {"settled": [invoice(1)], "overdue": [invoice(2)], "withheld": [invoice(2)], "due": []}
    assert listed(finance, Invoice, month="2025-11", shipper="AAA", type="capacity") == [invoice(1)]


def test_search_finds_an_invoice_however_its_number_is_typed(books, client_as):
    finance = client_as(FINANCE)
    pay(2, "1")
    for text in ("PAWL-000002", "pawl 2", "000002", "bacs 1"):
        assert finance.get(reverse("admin:search"), {"q": text}).url == url_of(invoice(2))


def test_a_line_shows_its_working_its_ratchet_and_its_amendment(books, client_as):
    credit_the_ratchet()
    finance = client_as(FINANCE)
    amendment, original = listed(finance, Line, q=f"sra {MPRN}")
    assert listed(finance, Line, q="PAWL-3", code="SRA", invoice__run=invoice(3).run_id) == [amendment]
    page = client_as(OPERATOR).get(url_of(original))
    assert "Rounded half up to the penny: £474.58" in words(page)
    assert "Amendment PAWL-000003 27 Jan 2026 −£474.58 Issued in all £0.00" in words(page)
    assert page.context["ratchets"] == [Ratchet.objects.get()]
    assert url_of(original) in finance.get(url_of(amendment)).text


def test_finance_records_corrects_and_voids_a_payment(books, client_as):
    finance = client_as(FINANCE)
    (add,) = [url for action, url in finance.get(url_of(invoice(1))).context["buttons"] if "payment" in action.label]
    assert "was not issued until 4 Dec 2025" in words(submit(finance, add, reference="A", paid_on="2025-12-03"))
    assert "Invoice PAWL-000001 Paid" in words(submit(finance, add, reference="A"))
    assert "There is already a payment" in words(submit(finance, add, reference="A", amount="1"))
    payment = Payment.objects.get()
    assert "Balance £40.00" in words(submit(finance, url_of(payment, "correct"), amount="5000", reason="Mistyped"))
    assert "Mistyped" in words(finance.get(url_of(payment)))
    assert "Voided" in words(submit(finance, url_of(payment, "void"), reason="Bounced"))

    preview = upload(finance, Payment, "reference,invoice,paid_on,amount\nB,PAWL-000002,2 Feb 2026,7000")
    assert "overpaid by £513.56" in words(preview)
    assert "1 added" in words(confirm(finance, Payment, preview))
    assert downloaded(finance.get(list_url(Payment, "export"))) == [
        {"reference": "B", "invoice": "PAWL-000002", "paid_on": "2026-02-02", "amount": "7000"}
    ]
    assert {client_as(role).post(add).status_code for role in (OPERATOR, APPROVER, AUDITOR, TRANSPORTER)} == {403}


def test_accounts_download_as_they_are_shown(books, client_as):
    finance = client_as(FINANCE)
    pay(1, "5000", "2025-12-20")
    chosen = {"shipper": "AAA", "as_of": "2026-01-10"}
    assert "Balance £6,526.44 Overdue £40.00 Not yet due £6,486.44" in words(finance.get(AGED_DEBT, chosen))
    aged = finance.get(AGED_DEBT, chosen | {"format": "csv"})
    assert aged["Content-Disposition"].endswith('"aged-debt-AAA-2026-01-10.csv"')
    assert downloaded(aged)[0]["total"] == "6526.44"
    entry = "20 Dec 2025 Payment PAWL-000001 BACS 1 −£5,000.00 £40.00"
    assert entry in words(finance.get(STATEMENT, chosen))
    assert entry in pdf_text(finance.get(STATEMENT, chosen | {"format": "pdf"}).getvalue())
    assert "Balance: £0.00" in pdf_text(finance.get(STATEMENT, {"shipper": "BBB", "format": "pdf"}).getvalue())
    assert "December 2025 1 £4,200.00 £840.00 £5,000.00" in words(finance.get(MONTH_END))
    assert len(downloaded(finance.get(MONTH_END, {"month": "2025-12", "format": "csv"}))) == 7
    assert len(zipfile.ZipFile(io.BytesIO(finance.get(MONTH_END, {"month": "2025-11"}).getvalue())).namelist()) == 6

    for url, query, message in (
        (AGED_DEBT, {"as_of": "soon"}, "Enter a valid date"),
        (AGED_DEBT, {"shipper": "ZZZ"}, "Select a valid choice"),
        (STATEMENT, {"since": "2026-03-01"}, "after the day of the statement"),
        (STATEMENT, {"format": "pdf"}, "Choose a shipper"),
        (MONTH_END, {"month": "2024-01"}, "No invoice has been issued for January 2024"),
        (MONTH_END, {"month": "2025-12", "format": "doc"}, "There is no format"),
        (list_url(Invoice, "export"), {"month": "x"}, "no such filter"),
    ):
        assert message in words(finance.get(url, query, follow=True))


def test_a_hostile_name_stays_text_on_every_page(db, client_as):
    open_books(HOSTILE)
    pay(1, "1", reference="<SCRIPT>")
    auditor = client_as(AUDITOR)
    for url in (url_of(invoice(1)), url_of(invoice(2).run), AGED_DEBT, f"{STATEMENT}?shipper=AAA"):
        page = auditor.get(url)
        assert HOSTILE in words(page) and "<script>alert" not in page.text and "<SCRIPT>" not in page.text
    assert downloaded(auditor.get(AGED_DEBT, {"format": "csv"}))[0]["name"] == "'" + HOSTILE


@pytest.mark.slow
def test_no_page_makes_a_query_for_each_row(books, client_as):
    auditor = client_as(AUDITOR)
    pay(1, "1")
    urls = [*map(list_url, (Run, Invoice, Line, Payment, Hold)), AGED_DEBT, STATEMENT, MONTH_END]

    def counts():
        for url in (*urls, url_of(Run.objects.latest("pk")), url_of(Invoice.objects.latest("pk"))):
            with CaptureQueriesContext(connection) as queries:
                assert auditor.get(url).status_code == 200
            yield len(queries)

    few = list(counts())
    for mprn, zone in (("7100000109", "SC1"), ("7100000210", "NW1")):
        register(mprn, shipper="BBB", exit_zone=zone, effective_from="2026-01-01")
    bill("2026-01", as_of=date(2026, 2, 2), only="capacity")
    pay(2, "1")
    pay(4, "1")
    assert list(counts()) == few

"""What comes of a query, as it appears in notices, reports, pages and documents."""

from datetime import date

import pytest
from django.urls import reverse

from billing.models import Invoice, Line
from billing.services.documents.invoices import invoice_document
from billing.services.queries import concessions, corrections
from billing.services.queries.correctable_facts import GROUNDS
from billing.services.ratchets.notices import notify_shippers
from billing.services.runs import issuing
from common.backoffice import FINANCE, OPERATOR, url_of
from ratchets.models import Ratchet
from register.models import Notice, SupplyPointChange
from tests.billing.queries.cast import TODAY, amend, in_hand, line, verified
from tests.market import change, meter, report
from tests.screens import list_url, words

FOUND_ON = date(2025, 12, 22)


@pytest.fixture
def waived(ratchet, operator, approver):
    notify_shippers(FOUND_ON)
    query = in_hand(ratchet, operator, FOUND_ON)
    concessions.approve(concessions.propose_waiver(query, operator, FOUND_ON, reason="A fire"), approver, FOUND_ON)
    return ratchet


@pytest.fixture
def credit(billed, operator, approver):
    query = in_hand(billed, operator)

    def credit(code, pence):
        proposal = concessions.propose_credit(query, line(code), pence, operator, TODAY, reason="Goodwill")
        concessions.approve(proposal, approver, TODAY)
        return query

    return credit


def test_the_notices_of_a_waived_ratchet_expect_nothing_however_it_is_repriced(waived):
    for day in (23, 24, 26):
        notify_shippers(date(2025, 12, day))
    meter("2025-12-20", 160_000)
    notify_shippers(date(2025, 12, 27))

    notices = list(Notice.objects.filter(kind__startswith="ratchet-").order_by("pk"))
    assert [(notice.kind[8:], notice.data["amount"]) for notice in notices] == [
        ("provisional", "5198.00"),
        ("changed", "0.00"),
        ("confirmed", "0.00"),
        ("changed", "0.00"),
    ]
    assert "£0.00 (waived)" in notices[2].body and "SRA" not in notices[2].body


def test_the_report_expects_nothing_of_a_waived_ratchet_until_it_is_another_shippers(waived):
    assert [row["expected_amount"] for row in report("ratchets")] == ["0.00"]
    change("2025-12-01", shipper="BBB")
    assert [row["expected_amount"] for row in report("ratchets")] != ["0.00"]


def test_no_page_says_that_a_waived_ratchet_will_be_billed(waived, client_as, freeze):
    freeze(FOUND_ON)
    client = client_as(OPERATOR)
    for url in (list_url(Ratchet), url_of(waived.site), reverse("admin:index")):
        assert "Waived" in words(client.get(url)), url
    page = words(client.get(url_of(waived)))
    assert "Charge, before VAT Waived" in page and "It will go on the Capacity invoice" not in page


@pytest.mark.slow
def test_the_documents_of_one_shipper_do_not_name_anothers_query(billed, operator):
    change("2026-01-20", shipper="BBB")
    amend("2026-02")
    query = in_hand(billed, operator, date(2026, 3, 10))
    edit = corrections.Edit(GROUNDS["supply-points"].rows, None, SupplyPointChange.objects.latest("effective_from"))
    corrections.apply(query, edit, operator, date(2026, 3, 10), reason="It never left.")
    invoices = {one.invoice.shipper_id: one.invoice for one in amend("2026-03")}

    assert Line.objects.filter(invoice=invoices["BBB"], reference="Q-000001").exists()
    assert [invoices[code].query_references for code in ("AAA", "BBB")] == [["Q-000001"], []]
    files = [b"".join(invoice_document(invoices[code], "csv").chunks) for code in ("AAA", "BBB")]
    assert [b"Q-000001" in file for file in files] == [True, False]


def test_finance_sees_no_draft_on_the_page_of_a_query_or_a_ratchet(billed, operator, approver, client_as):
    query = in_hand(billed, operator)
    concessions.approve(concessions.propose_waiver(query, operator, TODAY, reason="A fire"), approver, TODAY)
    drafted = url_of(amend("2026-02", draft=True)[0])

    for url in (url_of(query), url_of(billed)):
        assert [drafted in client_as(role).get(url).text for role in (OPERATOR, FINANCE)] == [True, False]
    assert "the next Amendment invoice will carry" in words(client_as(FINANCE).get(url_of(billed)))


def test_a_credit_takes_the_vat_of_the_line_that_it_credits(credit, monkeypatch):
    monkeypatch.setattr(issuing, "ENERGY_CODES", ("ZRA",))
    credit("SRA", 10_000)
    credit("ZRA", 500)
    invoice = amend("2026-02")[0].invoice

    found = [(total["code"], total["net_pence"], total["vat_pence"]) for total in invoice.totals]
    assert found == [("ADJ", -10_000, -2_000), ("ADJ", -500, 0)]
    verified()


def test_the_notice_of_a_credit_note_asks_for_no_payment(credit):
    credit("SRA", 10_000)
    number = Invoice.objects.get(pk=amend("2026-02")[0].invoice_id).number
    body = Notice.objects.get(key=f"invoice-issued:{number}").body
    assert "It credits you £120.00 with VAT, due to you on 20 Mar 2026." in body


def test_the_other_ratchets_of_a_covered_month_say_that_its_charge_is_waived(ratchet, operator, approver, client_as):
    meter("2025-12-23", 230_000)
    query = in_hand(Ratchet.objects.get(gas_day="2025-12-23"), operator)
    concessions.approve(concessions.propose_waiver(query, operator, TODAY, reason="A fire"), approver, TODAY)
    assert "which is waived, worked on the ratchet of 23 Dec 2025" in words(client_as(OPERATOR).get(url_of(ratchet)))

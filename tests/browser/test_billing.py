"""The day of the approver, of finance and of the auditor, by keyboard, on the demo."""

import csv
import re
import zipfile
from decimal import Decimal

from playwright.sync_api import expect

from tests.billing.books import pdf_text


def follow(scope, name):
    scope.get_by_role("link", name=name, exact=isinstance(name, str)).first.press("Enter")


def card(page, heading):
    return page.locator(".p-card", has=page.get_by_role("heading", name=heading))


def saved(page, control):
    with page.expect_download() as started:
        control.press("Enter")
    return started.value.path()


def fact(page, label):
    return page.locator(f"dt:text-is('{label}') + dd").first


def test_a_draft_is_made_again_by_the_operator_and_then_compared_and_issued(log_in, demo):
    operator = log_in("operator")
    follow(card(operator, "Drafts to approve"), "Capacity run for March 2026")
    expect(operator.get_by_role("link", name="Discard", exact=True)).to_be_visible()
    expect(operator.get_by_role("link", name="Issue", exact=True)).to_have_count(0)
    follow(operator, "Make it again")
    operator.get_by_role("button", name="Make it again").press("Enter")
    expect(operator.get_by_role("heading", name="Large movements")).to_be_visible(timeout=90_000)  # Its job.

    page = log_in("approver", "dark")
    follow(card(page, "Drafts to approve"), "Capacity run for March 2026")
    gross, run_url = fact(page, "With VAT").inner_text(), page.url
    card(page, "Large movements").locator("svg a").first.press("Enter")
    card(page, "Sites that moved").locator("td.n a", has_not_text="£0.00").first.press("Enter")
    page.locator("#result_list tbody a").first.press("Enter")
    expect(card(page, "How it was reached")).to_contain_text("Rounded half up to the penny")

    page.goto(run_url)
    follow(page, "Issue")
    expect(fact(page, "Tax point")).to_have_text("9 Apr 2026")
    for tick in page.get_by_label("I have read the warnings").all():
        tick.press("Space")
    page.get_by_role("button", name="Issue").press("Enter")
    expect(page.get_by_text("The Capacity run for March 2026 is issued")).to_be_visible()
    issued = demo.installation.report("invoices", "--month", "2026-03", "--type", "capacity")
    assert f"£{sum(Decimal(row['gross']) for row in issued):,}" == gross


def test_finance_settles_an_overdue_invoice_and_closes_the_month(log_in):
    page = log_in("finance")
    follow(card(page, "Overdue invoices"), re.compile("^PAWL-.* SAM"))
    gross = fact(page, "With VAT").inner_text()
    number = re.search(r"PAWL-\d+", page.title())[0]
    text = pdf_text(saved(page, page.get_by_role("link", name="PDF")).read_bytes())
    assert f"VAT invoice {number}" in text and f"Please pay {gross}" in text

    follow(page, "Record a payment")
    page.get_by_label("Bank reference").press_sequentially("chaps 42\n")
    expect(card(page, "Payments")).to_contain_text("CHAPS 42")
    expect(page.get_by_role("heading", name=number).last).not_to_contain_text("overdue")

    menu = page.get_by_role("navigation", name="Menu")
    for closed in menu.locator("details:not([open]) > summary", has_text="Finance").all():
        closed.press("Enter")
    follow(menu, "Aged debt")
    follow(card(page, "By shipper"), re.compile("^SAM"))
    expect(card(page, "Entries")).to_contain_text("CHAPS 42")
    statement = pdf_text(saved(page, page.get_by_role("button", name="Download PDF")).read_bytes())
    assert f"Balance: {fact(page, 'Balance').inner_text()}" in statement

    follow(menu, "Month end")
    with zipfile.ZipFile(saved(page, page.get_by_role("link", name="ZIP for October 2025"))) as archive:
        index = archive.read("invoices.csv").splitlines()[1:]
        assert sum(name.endswith(".pdf") for name in archive.namelist()) == len(index) > 0
    with saved(page, page.get_by_role("link", name="Journal for March 2026 as CSV")).open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert sum(Decimal(row["debit"]) for row in rows) == sum(Decimal(row["credit"]) for row in rows) > 0


def test_the_auditor_traces_a_payment_and_can_change_nothing(log_in):
    page = log_in("auditor", "dark")
    page.get_by_role("searchbox", name="Search", exact=True).press_sequentially("PAWL-000001\n")
    expect(fact(page, "Balance")).to_have_text("£0.00")
    expect(page.get_by_role("link", name="Record a payment")).to_have_count(0)
    follow(card(page, "Payments"), re.compile("^BACS"))
    expect(card(page, "History")).to_contain_text("finance")
    expect(page.get_by_role("link", name=re.compile("^(Correct|Void)$"))).to_have_count(0)

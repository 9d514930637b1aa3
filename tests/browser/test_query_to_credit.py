"""From a query on a billed ratchet, through a corrected quantity, to the credit note."""

from playwright.sync_api import expect
from pypdf import PdfReader

WAIT = {"timeout": 60_000}


def follow(page, name, role="link"):
    """By keyboard."""
    with page.expect_navigation():
        page.locator("#content").get_by_role(role, name=name).first.press("Enter")


def at_home(page):
    expect(page.get_by_role("navigation", name="Menu")).to_be_visible(**WAIT)
    return page


def test_a_corrected_quantity_is_credited_on_an_amendment(demo, log_in):
    page = at_home(log_in("operator"))
    follow(page, "ACM · £4,173.12")
    address, reference = page.url, page.title().split(" · ")[0]
    expect(page.get_by_text("ZCA is topped up to 140,000 kWh")).to_be_visible()
    with page.expect_download() as evidence:
        page.get_by_role("link", name="site-log.csv").press("Enter")
    assert "2025-12-17,91000" in evidence.value.path().read_text()
    follow(page, "Start investigating")
    follow(page, "Start investigating", "button")

    follow(page, "Try a correction")
    follow(page, "on 17 Dec 2025")
    page.get_by_label("kWh").fill("91,000")
    page.get_by_label("Reason").fill("The site’s log is right.")
    follow(page, "Show the effect", "button")
    expect(page.get_by_role("row", name="17 Dec 2025 140,000 kWh")).to_contain_text("No ratchet")
    expect(page.get_by_role("row", name="Ratchet of 17 Dec 2025")).to_contain_text("−£4,173.12")
    # 40,000 kWh of capacity costs £45.36 a day. The commodity rate follows the SOQ, and rises a little.
    expect(page.get_by_role("row", name="January 2026 Billed Capacity")).to_contain_text("−£1,406.16")
    expect(page.get_by_role("row", name="January 2026 Billed Commodity")).to_contain_text("ZCO £")
    # The day had closed out, so its 49,000 kWh are reconciled: £1,443.20 at 2.9453p, and £8.53 of commodity.
    expect(page.get_by_role("row", name="December 2025 Billed Reconciliation")).to_contain_text("−£1,451.73")
    expect(page.locator(".p-facts.big dd").first).to_have_text("−£8,256.50")
    follow(page, "Apply this correction", "button")
    follow(page, "Uphold")
    page.get_by_label("Message").fill("There was no ratchet.")
    follow(page, "Uphold", "button")

    page.goto("/admin/billing/run/")
    follow(page, "Start a draft")
    page.get_by_label("Type").select_option("amendment")
    page.get_by_label("Month").fill("2026-03")
    follow(page, "Start a draft", "button")
    expect(page.get_by_role("link", name="Make it again")).to_be_visible(**WAIT)

    approver = at_home(log_in("approver", "dark"))
    approver.goto(page.url)
    follow(approver, "Issue")
    for warning in approver.get_by_role("checkbox").all():
        warning.check()
    follow(approver, "Issue", "button")

    finance = at_home(log_in("finance"))
    finance.goto(address)
    expect(finance.get_by_role("row", name="In all")).to_contain_text("−£8,256.50")
    number = finance.get_by_role("link", name="PAWL-").first.inner_text()
    follow(finance, number)
    with finance.expect_download() as download:
        finance.get_by_role("link", name="PDF").press("Enter")
    text = " ".join(sheet.extract_text() for sheet in PdfReader(download.value.path()).pages)
    for said in ("credit note", number, reference, "Acme Example Gas Ltd", "LDZ capacity ratchet", "2,798.64"):
        assert said.lower() in text.lower()
    assert "problem" not in demo.installation.run("verify").stdout

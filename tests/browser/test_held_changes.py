"""The operator decides the demo's held changes."""

from playwright.sync_api import expect

from tests.browser.test_operator import press


def test_rejecting_an_error_value_and_accepting_late_reads(log_in):
    page = log_in("operator")
    press(page, "link", "Above the market breaker")
    expect(page.get_by_role("row", name="8 Apr 2026").first).to_contain_text("16,777,215")
    expect(page.locator("#effect")).to_contain_text("Arises")
    press(page, "link", "Reject")
    page.get_by_label("Reason").fill("This is the meter's error value.")
    press(page, "button", "Reject")
    expect(page.get_by_text("Rejected on 9 Apr 2026, by operator: “This is the meter's error value.”")).to_be_visible()

    page.goto("/admin/")
    expect(page.get_by_role("link", name="Above the market breaker")).to_have_count(0)
    press(page, "link", "Lowers a charge after close-out")
    expect(page.locator("#effect").get_by_role("row", name="20 Dec 2025")).to_contain_text("Goes")
    press(page, "link", "Accept")
    page.get_by_label("Reason").fill("The engineer's report confirms both reads.")
    press(page, "button", "Accept")
    expect(page.get_by_text("Accepted 1 held change: 0 added, 2 corrected")).to_be_visible()

    page.goto("/admin/settlement/heldchange/")
    expect(page.locator("#result_list tbody tr")).to_have_count(0)

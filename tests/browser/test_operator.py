"""The operator's day on the demo."""

import re

import pytest
from playwright.sync_api import expect


def press(page, role, name):
    """By keyboard, and wait for the page that follows."""
    with page.expect_navigation():
        page.locator("#content").get_by_role(role, name=name).first.press("Enter")


def open_site(page, name):
    with page.expect_navigation():
        page.get_by_role("searchbox", name="Search", exact=True).press_sequentially(f"{name}\n")
    expect(page.get_by_role("heading", name=name)).to_be_visible()
    return re.search(r"supplypoint/(\d+)/", page.url)[1]


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_finding_a_site_and_checking_its_ratchet(log_in, scheme):
    page = log_in("operator", scheme)
    open_site(page, "Third Time Maltings")
    press(page, "link", "Ratchet of 8 Jan 2026")
    expect(page.get_by_text("61 days × 17,000 kWh")).to_be_visible()
    expect(page.get_by_role("row", name="Total, before VAT")).to_contain_text("£2,316.34")
    expect(page.get_by_role("row", name="Issued so far")).to_contain_text("£2,316.34")
    page.get_by_text("Its working, as stored").first.press("Enter")
    expect(page.locator("details[open]").get_by_text("Rounded half up to the penny: £1,557.43")).to_be_visible()

    page.goto("/admin/ratchets/ratchet/")
    page.get_by_label("Treatment").select_option("soft-landing")
    press(page, "button", "Filter")
    expect(page.locator("#result_list")).to_contain_text("Newcomer Laundry")
    expect(page.locator("#result_list")).not_to_contain_text("Third Time Maltings")


def test_importing_then_correcting_and_voiding_a_quantity(log_in):
    page = log_in("operator")
    mprn = open_site(page, "Turncoat Tannery")
    page.goto("/admin/settlement/dailyquantity/")
    press(page, "link", "Import")

    def preview(kwh):
        content = f"MPRN,Gas Day,kWh\n{mprn},07/01/2026,{kwh}\n".encode()
        page.get_by_label("File").set_input_files({"name": "late.csv", "mimeType": "text/csv", "buffer": content})
        expect(page.get_by_label("Reason")).to_have_value("")
        press(page, "button", "Preview")

    preview("lots")
    expect(page.get_by_role("row", name="2 kwh lots")).to_contain_text("Not a number")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download all faults").press("Enter")
    assert "2,kwh,lots," in download.value.path().read_text(encoding="utf-8-sig")
    preview("126000")
    expect(page.get_by_role("cell", name="128,000 → 126,000")).to_be_visible()
    press(page, "button", "Confirm import")
    expect(page.get_by_text("Loaded late.csv: 0 added, 1 corrected, 0 unchanged.")).to_be_visible()

    open_site(page, "Turncoat Tannery")
    press(page, "link", "Ratchet of 7 Jan 2026: 126,000 kWh")
    ratchet = page.url
    press(page, "link", "Correct the quantity")
    expect(page.get_by_label("Gas day")).to_be_disabled()
    page.get_by_label("kWh").fill("120,000")
    page.get_by_label("Reason").fill("The meter over-read")
    press(page, "button", "Correct")
    expect(page.get_by_role("heading", name="If you confirm")).to_be_visible()
    press(page, "button", "Confirm")
    expect(page.get_by_role("row", name="The meter over-read")).to_contain_text(re.compile(r"126,000\s+120,000"))

    press(page, "link", "Void")
    page.get_by_label("Reason").fill("It was another site’s read")
    press(page, "button", "Void")
    press(page, "button", "Confirm")
    page.goto(ratchet)
    # With the loaded kWh gone, the day is again what its reads measured.
    expect(page.get_by_text("ZCA is topped up to 128,000 kWh").first).to_be_visible()


@pytest.mark.slow
def test_exporting_some_columns_of_a_filtered_list(log_in):
    page = log_in("operator")
    page.goto("/admin/settlement/dailyquantity/?month=2026-01")
    press(page, "link", "Export")
    page.get_by_role("button", name="Tick none").click()
    press(page, "button", "Download")
    expect(page.get_by_text("Tick at least one column.")).to_be_visible()
    page.get_by_label("gas_day").check()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download").click()
    heading, *days = download.value.path().read_text("utf-8-sig").split()
    assert (heading, {day[:7] for day in days}) == ("gas_day", {"2026-01"})
    expect(page.get_by_text("Tick at least one column.")).to_be_hidden()

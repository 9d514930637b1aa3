import pytest
from playwright.sync_api import expect


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_the_frame_works_by_keyboard(log_in, scheme):
    page = log_in("operator", scheme)
    assert ("dark" in page.locator("html").get_attribute("class")) == (scheme == "dark")
    expect(page.get_by_role("navigation", name="Menu")).to_contain_text("Demo day, 9 Apr 2026")

    page.keyboard.press("Tab")
    expect(page.get_by_role("link", name="Skip to the page")).to_be_focused()
    page.get_by_role("searchbox", name="Search", exact=True).press_sequentially("no such thing\n")
    expect(page.get_by_role("heading", name="Nothing was found for “no such thing”")).to_be_visible()

    page.locator(".p-account summary").press("Enter")
    page.get_by_role("button", name="Log out").press("Enter")
    page.wait_for_url("**/admin/logout/")
    page.goto("/admin/")
    expect(page.locator("[name=password]")).to_be_visible()

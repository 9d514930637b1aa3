from playwright.sync_api import expect


def test_a_token_made_in_the_admin_works_on_the_docs_page_until_it_is_revoked(demo, log_in):
    page = log_in("operator")
    page.wait_for_url(f"{demo.url}/admin/")
    page.goto("/admin/register/token/")
    page.get_by_role("link", name="Make a token").click()
    page.get_by_label("Shipper").select_option("DUM")
    page.get_by_label("Name", exact=True).fill("Billing system")
    page.keyboard.press("Enter")
    secret = page.get_by_label("Token", exact=True).input_value()
    page.get_by_role("link", name="I have copied it").click()
    assert secret not in page.content()
    token_page = page.url

    page.get_by_role("link", name="API reference").click()
    page.get_by_role("button", name="Authorize", exact=True).click()
    page.locator(".auth-container input").fill(secret)
    page.get_by_role("button", name="Apply credentials").click()
    page.get_by_role("button", name="Close").click()
    page.get_by_text("Check a token, and see whose it is").click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text("Dummy Energy Trading plc", timeout=60_000)

    page.goto(token_page)
    page.get_by_role("link", name="Revoke").click()
    page.get_by_role("button", name="Revoke").click()
    refused = page.request.get("/api/v1/me/", headers={"Authorization": f"Bearer {secret}"})
    assert (refused.status, refused.json()["code"]) == (401, "token_revoked")

from playwright.sync_api import expect


def test_a_transporter_clears_its_queue(log_in):
    page = log_in("transporter")
    panel = page.locator("section", has_text="Assessments due and windows ending")
    expect(panel.locator("li")).to_contain_text(["8 days overdue", "its window ends on 14 Apr 2026"])

    panel.get_by_role("link", name="Longwait Galvanising").click()
    expect(page.locator(".p-chart")).to_contain_text("Day 12: 1 Apr 2026")
    page.get_by_text("March 2026").press("Enter")
    expect(page.get_by_text("Rounded half up to the penny: £1,597.64")).to_be_visible()

    page.get_by_role("link", name="Assess").press("Enter")
    page.get_by_label("Rejected").press("Space")
    page.get_by_role("button", name="Assess").press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("Tell the shipper why")
    page.get_by_label("Site works are needed").check()
    page.get_by_role("button", name="Assess").click()
    expect(page.locator(".p-chart")).to_contain_text("put back by the late result: 2 Jun 2026")

    page.get_by_role("link", name="Issue quotation").click()
    page.get_by_label("Scope").fill("Fit a larger meter.")
    page.get_by_label("Price").fill("18,250.50")
    page.get_by_label("Lead time").press_sequentially("30\n")
    expect(page.locator("section", has_text="Site-works quotation")).to_contain_text("£18,250.50")
    expect(page.locator(".p-chart")).to_contain_text("Quotation valid to: 8 Jul 2026")
    expect(page.get_by_role("link", name="Accept quotation")).to_have_count(0)

    page.get_by_role("link", name="Open referrals").click()
    expect(page.locator("tbody tr")).to_have_count(5)
    expect(page.locator("tbody")).not_to_contain_text("Over the Border")
    page.locator("tr", has_text="Open Trench").get_by_role("link", name="Complete").click()
    page.get_by_label("Day").fill("2026-04-07")
    page.get_by_role("button", name="Record completion").click()
    expect(page.get_by_role("heading", name="The new SOQ took effect on 8 Apr 2026.")).to_be_visible()
    expect(page.locator("tr", has_text="Works completed")).to_contain_text("transporter")

    page.get_by_role("link", name="Open referrals").click()
    expect(page.locator("tbody tr")).to_have_count(4)

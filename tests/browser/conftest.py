"""A real browser on the demo."""

import os
import shutil

import pytest

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="package")
def browser():
    """Playwright keeps an event loop in this thread, under which Django refuses to query.

    So these tests reach the database by commands, and the browser ends before a test of another package begins.
    """
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=60_000)  # A busy machine is no fault of a page.
    names = (os.environ.get("TEST_CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on PATH, nor named by TEST_CHROMIUM.")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=path, args=QUIET)
        yield launched
        launched.close()


@pytest.fixture
def log_in(browser, demo):
    """`log_in("operator")` gives a page at home. The test fails on a console error, or a request to another host."""
    contexts, complaints = [], []

    def log_in(name, scheme="light"):
        context = browser.new_context(base_url=demo.url, color_scheme=scheme, viewport={"width": 1400, "height": 900})
        contexts.append(context)
        page = context.new_page()
        page.set_default_timeout(60_000)
        page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on(
            "request", lambda sent: sent.url.startswith((demo.url, "data:", "blob:")) or complaints.append(sent.url)
        )
        page.goto("/admin/")
        page.fill("[name=username]", name)
        page.fill("[name=password]", demo.password(name))
        page.keyboard.press("Enter")
        page.wait_for_url(f"{demo.url}/admin/")
        return page

    yield log_in
    for context in contexts:
        context.close()
    assert complaints == []

"""The demo, built once for a whole test run and copied for each module that uses it, and a browser on it.

To reuse one between runs, set TEST_DEMO_FOLDER to a folder that it may be kept in.
"""

import fcntl
import json
import os
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.installation import SERVER, Installation

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@dataclass
class Demo:
    installation: Installation
    printed: str
    url: str = ""

    def password(self, name):
        return re.search(rf"^  {name} +(\S+)$", self.printed, re.MULTILINE)[1]


def _built(folder):
    """Workers of one run share the folder; the first to arrive builds."""
    folder.mkdir(parents=True, exist_ok=True)
    record = folder / "built.json"
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not record.exists():
            original = Installation(folder / "home")
            try:
                printed = original.run("demo", "--no-serve").stdout
            except BaseException:
                original.drop()
                raise
            record.write_text(json.dumps({"database": original.database, "printed": printed}))
    return json.loads(record.read_text())


def _shared_folder(config):
    base = config._tmp_path_factory.getbasetemp()
    return (base.parent if hasattr(config, "workerinput") else base) / "demo"


def pytest_sessionfinish(session):
    if SERVER and not hasattr(session.config, "workerinput"):
        folder = _shared_folder(session.config)
        if (folder / "built.json").exists():
            Installation(folder / "home", database=_built(folder)["database"]).drop()


@pytest.fixture(scope="module")
def demo(request, tmp_path_factory):
    """A copy of the demo that this module may change, served at `demo.url`."""
    kept = os.environ.get("TEST_DEMO_FOLDER")
    folder = Path(kept) / ("postgresql" if SERVER else "sqlite") if kept else _shared_folder(request.config)
    built = _built(folder)
    home = shutil.copytree(folder / "home", tmp_path_factory.mktemp("demo") / "home")
    installation = Installation(home, template=built["database"])
    try:
        with installation.serve() as url:
            yield Demo(installation, built["printed"], url)
    finally:
        installation.drop()


@pytest.fixture(scope="module")
def browser():
    """Playwright keeps an event loop in this thread, so a module that uses it reaches the database by commands."""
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

"""The manual names all that the product has, and links only to what exists."""

import re

from django.core.management import get_commands

from common.services.loading import KINDS
from reporting.services.reports import REPORTS
from tests.paper import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def row_of(name, page):
    return next((line for line in (ROOT / "docs" / page).read_text().splitlines() if line.startswith(f"| `{name}")), "")


def test_every_command_and_report_is_described():
    commands = [f"pawl {name}" for name, app in get_commands().items() if app == "pawl"]
    assert [name for name in (*commands, *REPORTS) if not row_of(name, "commands.md")] == []


def test_every_column_of_every_kind_of_file_is_described():
    for name, kind in KINDS.items():
        listed = set(re.findall(r"\w+", row_of(f"{name}`", "files.md")))
        assert {column.name for column in kind.layout.columns} - listed == set(), name


def test_every_setting_is_described():
    source = "".join(path.read_text() for path in (ROOT / "pawl").rglob("*.py"))
    manual = "".join(page.read_text() for page in PAGES)
    names = set(re.findall(r'\(\s*"(PAWL_[A-Z_]+|[A-Z]+_URL)"', source))
    assert len(names) > 15
    assert [name for name in names if name not in manual] == []


def test_links_lead_somewhere_and_every_page_and_picture_is_linked():
    linked = {
        (page.parent / target).resolve()
        for page in PAGES
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    }
    assert [path for path in linked if not path.exists()] == []
    assert set((ROOT / "docs").rglob("*.*")) - linked == set()

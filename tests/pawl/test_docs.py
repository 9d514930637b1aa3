"""The manual names all that the product has, defines its terms, and links only to what exists."""

import re

from django.core.management import get_commands

from common.services.loading import KINDS
from reporting.services.reports.reports import REPORTS
from tests.paper import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
INDEX = ROOT / "docs" / "README.md"
GLOSSARY = ROOT / "docs" / "glossary.md"

# Capitals that the glossary need not explain: a programmer's everyday words, and the names in examples.
NOT_OF_THE_TRADE = re.compile(
    "AMD|API|ASCII|CA|CI|CPU|CSS|CSV|DNS|DOCX|DRF|EPYC|GB|HMAC|HSTS|HTML|HTTPS?|IP|ISO|JPEG|JSON|MB|MIT|ORM|PDF|PNG|"
    "README|REST|RFC|SHA|SIGKILL|SIGTERM|SQL|SSL|TLS|UK|URL|UTC|UTF|UUID|WAL|XLSX|XML|YAML|ZIP|"
    "BY|COPY|GET|GROUP|POST|KIND|NAME|AAA|BBB|ACM|EA1|SC1"
)


def row_of(name, page):
    return next((line for line in (ROOT / "docs" / page).read_text().splitlines() if line.startswith(f"| `{name}")), "")


def prose_of(page):
    """The page without its code: fenced, indented or in backticks."""
    return re.sub(r"^```.*?^```|^    [^\n]*|`[^`]*`", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)


def links_of(page):
    """The file and the anchor of each link within the project."""
    found = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text())
    return [((page.parent / (target or page.name)).resolve(), anchor) for target, anchor in found]


def anchors_of(page):
    headings = re.findall(r"^#+ (.+)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def glossary_terms():
    """What is in bold in the first column of the glossary's tables."""
    first_cells = re.findall(r"^\|([^|]+)", GLOSSARY.read_text(), re.MULTILINE)
    return set(re.findall(r"\*\*(.+?)\*\*", "".join(first_cells)))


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


def test_links_lead_somewhere_and_every_picture_is_shown():
    linked = {path for page in PAGES for path, _ in links_of(page)}
    assert [path for path in linked if not path.exists()] == []
    assert set((ROOT / "docs").rglob("*.*")) - linked == set()


def test_links_to_headings_find_them():
    anchors = {page: anchors_of(page) for page in PAGES}
    broken = [
        f"{page.name}: {path.name}#{anchor}"
        for page in PAGES
        for path, anchor in links_of(page)
        if anchor and path in anchors and anchor not in anchors[path]
    ]
    assert broken == []


def test_the_index_lists_every_page():
    listed = {path for path, _ in links_of(INDEX)}
    assert set(PAGES) - listed == {ROOT / "README.md", INDEX}


def test_the_glossary_has_every_abbreviation_that_a_page_uses():
    missing = {
        f"{page.name}: {word}"
        for page in PAGES
        for word in set(re.findall(r"\b([A-Z]{2}[A-Z0-9]*)s?\b", prose_of(page))) - glossary_terms()
        if not NOT_OF_THE_TRADE.fullmatch(word)
    }
    assert missing == set(), "Define it in docs/glossary.md, put it in backticks, or add it to NOT_OF_THE_TRADE."

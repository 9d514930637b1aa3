"""The parts of the comparison's pages: the totals, a breakdown, and the sites that move most."""

from collections.abc import Sequence
from typing import Any

from django.core.paginator import Paginator

from common.backoffice import Chart
from common.backoffice.plots import COLOURS, bar_chart
from common.money import pounds
from register.models import Network, Shipper
from reporting.admin.comparison.forms import Links
from reporting.admin.reports.cells import in_words
from reporting.admin.reports.rendering import FORMATS
from reporting.rules.comparison.comparison import Cell
from reporting.rules.comparison.totals import BAND_NAMES, DIMENSIONS, Group, grouped, total
from reporting.services.comparison.comparison import Question
from reporting.services.comparison.tables import code_name, descriptions, show_change

ROWS_ON_A_PAGE = 50
GROUPS_DRAWN = 24
SITES_DRAWN = 10
"""As many MPRNs as the axis has room for."""
MOVERS_SHOWN = 5


def change(pence: int) -> dict[str, str]:
    return {"text": show_change(pence), "tone": "more" if pence > 0 else "less" if pence < 0 else ""}


def short_name(by: str, key: str) -> str:
    if by == "class":
        return f"Class {key}"
    if by == "code":
        return key or "Not priced"
    return in_words(key, "month") if by.endswith("month") else key.capitalize() if by == "band" else key


def downloads(links: Links, mprn: str = "", **changes: str) -> list[tuple[str, str]]:
    return [(one, links.to(mprn, format=one, **changes)) for one in FORMATS]


def totals(question: Question, cells: Sequence[Cell]) -> dict[str, Any]:
    """A row for each rule set, with a bar whose length is its share of the longest, in thousandths."""
    whole = total(cells, len(question.scenarios))
    longest = max(1, *(one.charges for one in whole.figures))
    rows = [
        {
            "label": scenario.label,
            "in_full": in_full,
            "colour": colour,
            "figures": one,
            "width": max(0, one.charges) * 1000 // longest,
            "changes": [change(pence) for pence in (one.charges_difference, one.capacity_difference, one.difference)],
        }
        for scenario, in_full, colour, one in zip(
            question.scenarios, descriptions(question), ("grey", *COLOURS), whole.figures, strict=False
        )
    ]
    return {"rows": rows, "whole": whole, "mark": rows[0]["width"]}


def breakdown(question: Question, cells: Sequence[Cell], by: str, links: Links, page: str = "") -> dict[str, Any]:
    """A group leads to its sites, and a site to its working."""
    groups = grouped(cells, len(question.scenarios), [by])
    if by in ("site", "shipper"):
        groups.sort(key=lambda group: -group.swing)
    details, shown = _details(by, cells), Paginator(groups, ROWS_ON_A_PAGE).get_page(page)
    rows = [
        {
            "name": short_name(by, key),
            "detail": details.get(key, ""),
            "url": links.to(key) if by == "site" else links.to(**{by: key, "by": "site"}) if key else "",
            "group": group,
            "changes": [change(one.difference) for one in group.figures[1:]],
        }
        for group in shown
        for key in group.key
    ]
    return {"title": DIMENSIONS[by].title, "rows": rows, "page": shown, "chart": _chart(question, groups, by)}


def movers(cells: Sequence[Cell], rule_sets: int, focus: int, links: Links) -> list[dict[str, Any]]:
    """The sites that pay most more, and most less, under one rule set."""
    sites, details = grouped(cells, rule_sets, ["site"]), _details("site", cells)
    sides = []
    for title, sign in (("Pay more", 1), ("Pay less", -1)):
        moved = [(group.key[0], pence) for group in sites if (pence := group.figures[focus].difference) * sign > 0]
        moved.sort(key=lambda pair: -abs(pair[1]))
        rows = [(mprn, details[mprn], links.to(mprn), change(pence)) for mprn, pence in moved[:MOVERS_SHOWN]]
        sides.append({"title": title, "count": len(moved), "sum": change(sum(p for _, p in moved)), "rows": rows})
    return sides


def _details(by: str, cells: Sequence[Cell]) -> dict[str, str]:
    if by == "site":
        shippers: dict[str, dict[str, None]] = {}
        for cell in cells:
            shippers.setdefault(cell.mprn, {cell.name: None} if cell.name else {})[cell.shipper] = None
        return {mprn: " · ".join(words) for mprn, words in shippers.items()}
    if by in ("shipper", "network"):
        return dict((Shipper if by == "shipper" else Network).objects.values_list("code", "name"))
    if by == "code":
        return {cell.code: code_name(cell.code) for cell in cells if cell.code}
    return BAND_NAMES if by == "band" else {}


def _chart(question: Question, groups: Sequence[Group], by: str) -> Chart | None:
    most = SITES_DRAWN if by == "site" else GROUPS_DRAWN
    largest = {group.key for group in sorted(groups, key=lambda group: -group.swing)[:most]}
    drawn = [group for group in groups if group.key in largest]
    if not any(group.swing for group in drawn):
        return None
    first, *others = question.scenarios
    series = {
        scenario.label: [pounds(group.figures[index].difference) for group in drawn]
        for index, scenario in enumerate(others, start=1)
    }
    noun = DIMENSIONS[by].title.lower().replace("aq", "AQ")
    some = f" (the {len(drawn)} of {len(groups):,} that move most)" * (len(drawn) < len(groups))
    subject = f" under “{others[0].label}”" * (len(others) == 1)
    return bar_chart(
        f"Change in all charges{subject} from “{first.label}”, by {noun}{some}",
        "£, before VAT",
        [short_name(by, group.key[0]) for group in drawn],
        series,
        show=lambda value: in_words(value, "change"),
    )

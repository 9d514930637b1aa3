"""The load factors in the networks' Charge Calculator: a row for each EUC, and a column for each LDZ."""

import re
from pathlib import Path

from common.errors import FileRefused
from common.intake import Layout, Table
from common.intake.faults import shown
from common.intake.formats.pages import Page, Record, Spot, only, pages_of, table_of

# E2501BND is EUC 01BND in the gas year that starts in 2025. The year in the sheet's note is the charging year.
_EUC = re.compile(r"e([0-9]{2})([0-9]{2}[a-z][a-z0-9]{0,2})")


def read_load_factors(path: Path, layout: Layout) -> Table | None:
    pages = [page for page in pages_of(path) if page.mentions(r"euc\s+code") and _header(page)]
    if (page := only(pages, "load factors")) is None or (header := _header(page)) is None:
        return None
    corner, ldzs, others = header
    records: list[Record] = []
    for line in page.lines():
        if line.row <= corner.row:
            continue
        name = line.at(corner.column)
        if euc := _euc(name):
            year = {"gas_year": f"20{euc[1]}", "euc": euc[2]}
            records += [{"load_factor": line.at(ldz.column), "ldz": ldz, **year} for ldz in ldzs]
        elif any(line.at(ldz.column).text[:1].isdigit() for ldz in ldzs):
            raise FileRefused([name.fault("not an EUC code; write it with its year, such as E2501BND")])
    years = ", ".join(sorted({str(record["gas_year"]) for record in records}))
    about = f"the Charge Calculator's load factors for the gas year from October {years}"
    warnings = [f"The column '{shown(spot.text)}' was ignored." for spot in others]
    return table_of(records, layout, page, about, warnings) if records else None


def _euc(spot: Spot) -> re.Match[str] | None:
    return _EUC.fullmatch(spot.label.replace(" ", ""))


def _header(page: Page) -> tuple[Spot, list[Spot], list[Spot]] | None:
    """The heading 'EUC code', those of the LDZs beside it, and any others."""
    lines = page.lines()
    # The front sheet has the same words in its lists of choices, with no EUC under them.
    lowest = {spot.column: spot.row for line in lines for spot in line if _euc(spot)}
    for line in lines:
        corner = next((spot for spot in line if spot.label in ("euc code", "euc")), None)
        ldzs = [spot for spot in line if re.fullmatch("[a-z]{2}", spot.label) and spot.label != "aq"]
        # Another sheet counts the factors under the same headings, and has a total.
        totalled = any("total" in spot.label for spot in line)
        if corner and ldzs and lowest.get(corner.column, 0) > line.row and not totalled:
            return corner, ldzs, [spot for spot in line if spot not in (corner, *ldzs)]
    return None

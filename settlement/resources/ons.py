"""The Office for National Statistics' workbook of the System Average Price: daily prices beside their averages."""

import re
from pathlib import Path

from common.errors import FileRefused
from common.intake import Layout, Table, headings
from common.intake.formats.pages import Line, Page, Record, Spot, only, pages_of, table_of
from common.text import count_of, some_of

_DAYS = ("applicable for", "date", "gas day", "day")
# What statistical tables print where they have no figure.
_NO_FIGURE = re.compile(r"|\[[xz]\]|\.\.|[:-]|n/a", re.IGNORECASE)


def read_prices(path: Path, layout: Layout) -> Table | None:
    pages = [page for page in pages_of(path) if page.mentions(r"actual") and _headings(page.lines())]
    if (page := only(pages, "daily prices")) is None or (found := _headings(lines := page.lines())) is None:
        return None
    day, price = found
    if re.search(r"£|\b(gbp|pounds|therms?|th|mwh)\b", price.label):
        raise FileRefused([price.fault("in another unit; convert the column to pence per kWh")])
    prose = " | ".join(spot.text for line in lines if not _is_dated(line, day.column) for spot in line)
    if cause := headings.objection("sap", price.text, prose):
        raise FileRefused([price.fault(cause)])
    return _table(page, [line for line in lines if line.row > day.row], day.column, price.column, layout)


def _headings(lines: list[Line]) -> tuple[Spot, Spot] | None:
    """Those of the day and of its own price. A heading may run over two rows, with the unit in the second."""
    for above, line in zip([Line(0, {}), *lines], lines, strict=False):
        if day := next((spot for spot in line if re.sub(" note \\d+$", "", spot.label) in _DAYS), None):
            names = [Spot(s.row, s.column, f"{above.at(s.column).text} {s.text}".strip()) for s in line if s != day]
            prices = [s for s in names if "actual" in s.label and not re.search("rolling|preceding|month|smp", s.label)]
            if len(prices) == 1 and re.search(r"\bsap\b|system average price", prices[0].label):
                return day, prices[0]
    return None


def _is_dated(line: Line, column: int) -> bool:
    """Anything longer is a footnote."""
    return line.at(column).text[:1].isdigit() and len(line.at(column).text) < 25


def _table(page: Page, lines: list[Line], day: int, price: int, layout: Layout) -> Table:
    records: list[Record] = []
    unpriced = []
    for line in lines:
        if not line.at(day).text and line.at(price).text[:1].isalpha():  # A unit, or a source.
            continue
        if not _NO_FIGURE.fullmatch(line.at(price).text):
            records.append({"sap": line.at(price), "gas_day": line.at(day)})
        elif _is_dated(line, day):
            unpriced.append(line.at(day).text)
    warnings = [f"Left out: {count_of(len(unpriced), 'day')} with no price ({some_of(unpriced)})."] if unpriced else []
    return table_of(records, layout, page, "the ONS workbook of the System Average Price", warnings)

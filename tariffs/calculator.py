"""The unit rates in the networks' Charge Calculator: a column for each network, and a block of rows for each charge.

Everything is found by its label. A figure that cannot be placed is a fault, since a rate read wrongly is billed.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from common.errors import Fault, FileRefused
from common.intake import Layout, Table
from common.intake.faults import BadCell, refusal, shown
from common.intake.formats.pages import Line, Record, Spot, only, pages_of, table_of
from common.intake.values.dates import parse_day
from common.text import show_day
from tariffs.rules.rates import BANDS, LARGE_FROM_AQ, SMALL_UP_TO_AQ

_NETWORKS = {
    "EE": ("east of england",),
    "LO": ("london", "north london"),
    "NW": ("north west",),
    "WM": ("west midlands",),
    "SC": ("scotland",),
    "SO": ("southern",),
    "NO": ("northern",),
    "WW": ("wales & west", "wales and west"),
}
_NAMED = {name: code for code, names in _NETWORKS.items() for name in (code.lower(), *names)}
_HEADINGS = {
    "ZCO": "system commodity",
    "ZCA": "system capacity",
    "CCA": "customer capacity",
    "CFI": "customer fixed",
    "ECN": "exit capacity",
}
_LAST_RESORT = "LR"
_WORDS = _HEADINGS | {_LAST_RESORT: "supplier of last resort"}
_BANDED = ("ZCO", "ZCA", "CCA")
_BAND_EDGES = {(SMALL_UP_TO_AQ,): "small", (SMALL_UP_TO_AQ, LARGE_FROM_AQ): "medium", (LARGE_FROM_AQ,): "large"}
_PERIOD = re.compile(r"(?:effective|valid) from:? (.{6,30}?) (?:to|until|[-–]):? (.{4,24}?\d{4})", re.IGNORECASE)
_ZONE = re.compile(r"([a-z]{2}) ?0?(\d?)")
_FIGURE = re.compile(r"[-−(]?[\d.,]+(e[+-]?\d+)?\)?|#.*", re.IGNORECASE)
_LIKE_PUBLISHED = "use the workbook as it was published, or load the rates as a table"

Rate = dict[str, Spot | str]


def read_rates(path: Path, layout: Layout) -> Table | None:
    # The front sheet names the same charges, but has no bands under them.
    pages = [page for page in pages_of(path) if page.mentions(r"system\s+capacity") and page.mentions(r"soq\s*\^")]
    if (page := only(pages, "the networks' unit rates")) is None:
        return None
    lines = page.lines()
    start = next((n for n, line in enumerate(lines) if any(_charge(spot) for spot in line)), len(lines))
    first, last = _period(lines[:start])
    labels = next((spot.column for line in lines for spot in line if _charge(spot)), 0)
    reading = _Reading(_columns(lines[:start]), labels)
    for line in lines:
        reading.take(line)
    if faults := reading.faults + list(reading.gaps()):
        raise FileRefused(faults, reading.warnings)
    days = {"effective_from": first.isoformat(), "effective_to": last.isoformat()}
    records: list[Record] = [rate | days for rate in reading.rates]
    about = f"the Charge Calculator's rates for {show_day(first)} to {show_day(last)}"
    return table_of(records, layout, page, about, reading.warnings + list(reading.absences()))


def _charge(spot: Spot) -> str:
    return next((code for code, words in _HEADINGS.items() if words in spot.label), "")


def _period(lines: list[Line]) -> tuple[date, date]:
    titles = [
        (spot, match) for line in lines for spot in line if (match := _PERIOD.search(" ".join(spot.text.split())))
    ]
    if len({match.groups() for _, match in titles}) != 1:
        raise refusal(f"the unit rates need one title that says 'effective from … to …'; {_LIKE_PUBLISHED}")
    spot, match = titles[0]
    try:
        return parse_day(match[1]), parse_day(match[2])
    except BadCell as error:
        raise FileRefused([spot.fault(str(error))]) from None


def _columns(lines: list[Line]) -> dict[int, str]:
    """The network of each column, which the sheet gives both as a code and by name."""
    columns: dict[int, str] = {}
    for spot in (spot for line in lines for spot in line if spot.label in _NAMED):
        if columns.setdefault(spot.column, _NAMED[spot.label]) != _NAMED[spot.label]:
            raise FileRefused([spot.fault(f"this column is headed by two networks; {_LIKE_PUBLISHED}")])
    if not columns:
        raise refusal(f"no network is named above the unit rates; {_LIKE_PUBLISHED}")
    return columns


@dataclass
class _Reading:
    """Goes down the sheet. `code` is the charge whose heading was passed last, or blank under any other heading."""

    columns: dict[int, str]
    labels: int
    """The column that names the rows."""
    rates: list[Rate] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    code: str = ""
    large: dict[int, Rate] = field(default_factory=dict)
    """The rates of the largest band under this heading, whose exponent and minimum come on later rows."""

    def take(self, line: Line) -> None:
        # Other columns on the left may number the rows, or give codes.
        worded = (spot for spot in line if spot.column < min(self.columns) and re.search("[a-z]{4}", spot.label))
        name = line.spots.get(self.labels) or next(worded, line.at(self.labels))
        figures = [spot for spot in line if spot.column >= min(self.columns) and _FIGURE.fullmatch(spot.text)]
        if not figures and self._heading(name, line):
            return
        if self._row(name, line):
            cause = f"no network is named above this figure; {_LIKE_PUBLISHED}"
            self.faults += [spot.fault(cause) for spot in figures if spot.column not in self.columns]
        elif figures and self.code:
            cause = f"Pawl does not know this row of the {_WORDS[self.code]} charges; {_LIKE_PUBLISHED}"
            self.faults.append(name.fault(cause))
        elif any(spot.text.strip("0.,") for spot in figures):
            self.warnings.append(f"Row {line.row}, '{shown(name.text)}', was ignored: Pawl does not bill that charge.")

    def _heading(self, name: Spot, line: Line) -> bool:
        units = [spot for spot in line if re.search(r"\b(pence|pounds|gbp)\b|£", spot.label)]
        code = _charge(name) or (_LAST_RESORT if re.search("solr|last resort", name.label) else "")
        if name.label.startswith(("note", "please note")) or not (code or units):
            return False
        # A remark such as 'all rates are in pence' does not end the block that it stands in.
        if code or units != [name] or "charge" in name.label:
            self.code, self.large = code, {}
        cause = "in another unit; convert these rates to pence for each kWh, or for each day"
        wrong = r"£|\b(pounds|gbp|therms?|mwh|year|annum|month)\b"
        self.faults += [spot.fault(cause) for spot in units if self.code and re.search(wrong, spot.label)]
        return True

    def _row(self, name: Spot, line: Line) -> bool:
        """Take the row's rates, if its label is known."""
        label = name.label
        band = _BAND_EDGES.get(tuple(int(digits) for digits in re.findall(r"\b\d{4,9}\b", label)))
        if (self.code == _LAST_RESORT or re.search("solr|last resort", label)) and (
            sector := re.search("non ?domestic|i & c|industrial|domestic", label)
        ):
            self._add(line, code="LRD" if sector[0] == "domestic" else "LRI")
        elif self.code in _BANDED and band:
            added = self._add(line, code=self.code, band=band)
            self.large = added if band == "large" else {}
        elif (
            self.code == "CFI" and band in ("medium", None) and (read := re.search("non monthly|annual|monthly", label))
        ):
            self._add(line, code="CFI", band="medium", monthly_read="yes" if read[0] == "monthly" else "no")
        elif self.code == "ECN" and (zone := _ZONE.fullmatch(label)):
            filled = [column for column in self.columns if line.at(column).text.strip("-– ")]
            if not filled:
                self.faults.append(name.fault("this exit zone has no rate; give it one under its network"))
            self._add(line, filled, code="ECN", exit_zone="".join(zone.groups()))
        elif self.large and (label in ("", "exponent", "x soq ^") or "minimum" in label):
            self._complete(line, "minimum" if "minimum" in label else "exponent")
        else:
            return False
        return True

    def _add(self, line: Line, columns: list[int] | None = None, **scope: str) -> dict[int, Rate]:
        added: dict[int, Rate] = {
            column: {"pence": line.at(column), "network": self.columns[column], **scope}
            for column in (self.columns if columns is None else columns)
        }
        self.rates += added.values()
        return added

    def _complete(self, line: Line, part: str) -> None:
        for column, rate in self.large.items():
            spot = line.at(column)
            if part == "exponent":
                spot = Spot(spot.row, column, spot.text.rpartition("^")[2].strip())
            if spot.text and part in rate:
                self.faults.append(spot.fault(f"this rate already has its {part}; {_LIKE_PUBLISHED}"))
            elif spot.text:
                rate[part] = spot
            elif part == "minimum":
                self.faults.append(spot.fault("must not be blank; give the minimum rate, or 0"))

    def absences(self) -> Iterator[str]:
        """What an edition could drop on purpose. Nothing would then be billed for it."""
        codes = {rate["code"] for rate in self.rates}
        if lacking := [code for code in ("LRD", "LRI") if code not in codes]:
            yield f"The sheet has no supplier of last resort rate ({', '.join(lacking)}), so none was loaded."
        unfloored = {rate["code"] for rate in self.rates if rate.get("band") == "large" and "minimum" not in rate}
        for code in ("ZCO", "ZCA"):
            if code in unfloored:
                yield f"The sheet has no minimum {_HEADINGS[code]} rate, so the large band was loaded with none."

    def gaps(self) -> Iterator[Fault]:
        """What every edition has. Without its exponent, the largest band's factor would be billed as the rate."""
        for rate in self.rates:
            if rate.get("band") == "large" and "exponent" not in rate and isinstance(spot := rate["pence"], Spot):
                yield spot.fault(f"there is no exponent of the SOQ under this rate; {_LIKE_PUBLISHED}")
        if len(reads := {rate["monthly_read"] for rate in self.rates if rate["code"] == "CFI"}) == 1:
            sites = "sites that are not read monthly" if "yes" in reads else "monthly read sites"
            yield Fault(None, "", "", f"the sheet has no customer fixed rate for {sites}; {_LIKE_PUBLISHED}")
        found = {(rate["network"], rate["code"], rate.get("band", "")) for rate in self.rates}
        for code, band in [*((code, band) for code in _BANDED for band in BANDS), ("CFI", "medium"), ("ECN", "")]:
            if lacking := [network for network in self.columns.values() if (network, code, band) not in found]:
                what = f"{_HEADINGS[code]} rate{f' for the {band} band' if band else ''}"
                yield Fault(None, "", "", f"the sheet has no {what} in {', '.join(lacking)}; {_LIKE_PUBLISHED}")

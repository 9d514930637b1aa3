"""Who pays more and who less: a comparison's cells, narrowed and summed."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from billing.rules.runs.entries import CHARGE_NAMES
from ratchets.rules.replay.charges import CHARGE_NAMES as RATCHET_CODES
from reporting.rules.comparison.comparison import Cell
from tariffs.rules.rates import BANDS, LARGE_FROM_AQ, SMALL_UP_TO_AQ


class Dimension(NamedTuple):
    title: str
    of: Callable[[Cell], str]
    column: str


DIMENSIONS = {
    "shipper": Dimension("Shipper", lambda cell: cell.shipper, "shipper"),
    "network": Dimension("Network", lambda cell: cell.network, "network"),
    "class": Dimension("Class", lambda cell: str(cell.product_class), "class"),
    "band": Dimension("AQ band", lambda cell: cell.band, "band"),
    "code": Dimension("Charge code", lambda cell: cell.code, "code"),
    "month": Dimension("Month", lambda cell: f"{cell.month:%Y-%m}", "month"),
    "billing-month": Dimension("Billing month", lambda cell: f"{cell.billing_month:%Y-%m}", "billing_month"),
    "site": Dimension("Site", lambda cell: cell.mprn, "mprn"),
}
BAND_NAMES = {
    "small": f"Small, to {SMALL_UP_TO_AQ:,} kWh",
    "medium": f"Medium, below {LARGE_FROM_AQ:,} kWh",
    "large": f"Large, from {LARGE_FROM_AQ:,} kWh",
}
_RANKS = {value: rank for order in (BANDS, CHARGE_NAMES) for rank, value in enumerate(order)}


class Figures(NamedTuple):
    """Under one rule set. Differences are from the first, in pence."""

    charges: int
    charges_difference: int
    capacity_difference: int
    sites_more: int
    sites_less: int

    @property
    def difference(self) -> int:
        return self.charges_difference + self.capacity_difference


@dataclass(frozen=True)
class Group:
    key: tuple[str, ...]
    figures: list[Figures]
    sites: int
    """That have something priced."""
    unpriced_sites: int
    """That have a month left out."""

    @property
    def is_unknown(self) -> bool:
        return self.unpriced_sites > 0 and not self.sites

    @property
    def swing(self) -> int:
        return max(abs(one.difference) for one in self.figures)


def narrowed(cells: Iterable[Cell], only: Mapping[str, str]) -> list[Cell]:
    """A month that cannot be priced might have had any code, so it is kept whichever is asked for."""
    found = list(cells)
    for name, value in only.items():
        of = DIMENSIONS[name].of
        found = [cell for cell in found if of(cell) == value or (name == "code" and cell.unpriced)]
    return found


def total(cells: Iterable[Cell], rule_sets: int, key: tuple[str, ...] = ()) -> Group:
    charges, capacity = [0] * rule_sets, [0] * rule_sets
    by_site: dict[str, list[int]] = defaultdict(lambda: [0] * rule_sets)
    unpriced = set()
    for cell in cells:
        if cell.unpriced:
            unpriced.add(cell.mprn)
            continue
        kind, site = charges if cell.code in RATCHET_CODES else capacity, by_site[cell.mprn]
        for index, pence in enumerate(cell.pence):
            kind[index] += pence
            site[index] += pence
    figures = [
        Figures(
            charges[index],
            charges[index] - charges[0],
            capacity[index] - capacity[0],
            sum(site[index] > site[0] for site in by_site.values()),
            sum(site[index] < site[0] for site in by_site.values()),
        )
        for index in range(rule_sets)
    ]
    return Group(key, figures, len(by_site), len(unpriced))


def grouped(cells: Iterable[Cell], rule_sets: int, by: Sequence[str]) -> list[Group]:
    """In the natural order of their keys."""
    keys = [DIMENSIONS[name].of for name in by]
    members = defaultdict(list)
    for cell in cells:
        members[tuple(of(cell) for of in keys)].append(cell)

    def place(key: tuple[str, ...]) -> list[tuple[int, str]]:
        return [
            (_RANKS.get(one, -1) if name in ("band", "code") else 0, one) for name, one in zip(by, key, strict=True)
        ]

    return [total(members[key], rule_sets, key) for key in sorted(members, key=place)]

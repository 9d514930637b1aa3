"""Revenue by month, network and charge code.

It adds up the totals that each invoice was issued with. The database summed those from the lines, and triggers keep
both as they were, so the work follows the number of invoices and not the millions of lines.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple
from urllib.parse import urlencode

from billing.models import Invoice, Run
from billing.rules.queries.postings import ADJUSTMENT
from billing.rules.runs.entries import CHARGE_NAMES, RECONCILIATION_NAMES
from common.calendar import month_start, months
from common.money import pounds
from common.text import show_months
from ratchets.rules.replay import charges
from register.models import Network
from reporting.rules.reports.census import percent
from reporting.services.reports.reports import SPAN, STAFF, Filters, Report, register
from reporting.services.reports.results import Figure, Plot, Result, Show, Table

FILTERS = ("month", *SPAN, "network", "shipper", "code")
GROUPS = ("capacity", "commodity", "ratchet", "reconciliation", "credits")
_GROUP_OF = {
    "ZCO": "commodity",
    **dict.fromkeys(charges.CHARGE_NAMES, "ratchet"),
    **dict.fromkeys(RECONCILIATION_NAMES, "reconciliation"),
    ADJUSTMENT: "credits",
}
"""Any other code is on the Capacity invoice, day by day."""
AMOUNTS = ("first_billed", "amended", "amount")
SHOWN = {
    **{name: Show(kind="pounds") for name in (*GROUPS, "first_billed")},
    "amended": Show("On amendments", "pounds"),
    "amount": Show("Net revenue"),
    "percent": Show("Share"),
}


class Key(NamedTuple):
    month: date
    network: str
    code: str


@dataclass
class RevenueTotal:
    lines: int = 0
    first_pence: int = 0
    amended_pence: int = 0

    @property
    def pence(self) -> int:
        return self.first_pence + self.amended_pence

    def cells(self) -> tuple[object, ...]:
        return self.lines, pounds(self.first_pence), pounds(self.amended_pence), pounds(self.pence)


Ledger = dict[Key, RevenueTotal]


def revenue(filters: Filters) -> Result:
    """Before VAT. The month is the billing month, as in the report of charges."""
    ledger = _ledger(filters)
    whole, links = _together(list(ledger.values())), _Links(filters)
    rows = [
        (f"{key.month:%Y-%m}", *key[1:], CHARGE_NAMES[key.code], *one.cells()) for key, one in sorted(ledger.items())
    ]
    return Result(
        *("revenue", ("month", "network", "code", "charge", "lines", *AMOUNTS), rows),
        title="By month, network and charge code" if rows else "",
        scope=_scope(ledger, filters) if rows else "",
        shown={**SHOWN, "lines": Show(url=links.to_lines())},
        figures=_figures(ledger, whole) if rows else [],
        summaries=[_by_month(ledger, links), _by_network(ledger, links), _by_code(ledger, whole, links)],
        footer=[("Total", None, None, None, *whole.cells())],
        empty="Nothing has been invoiced for this period.",
    )


def _ledger(filters: Filters) -> Ledger:
    lookups = filters.lookups(month="run__month", last="run__month__lte", network="network", shipper="shipper")
    invoices = Invoice.objects.issued().filter(run__month__gte=month_start(filters.first or date.min), **lookups)
    ledger: Ledger = {}
    for month, kind, network, totals in invoices.values_list("run__month", "run__type", "network", "totals").iterator():
        for total in totals:
            if filters.code in (None, total["code"]):
                takings = ledger.setdefault(Key(month, network, total["code"]), RevenueTotal())
                takings.lines += total["lines"]
                if kind == Run.Type.AMENDMENT:
                    takings.amended_pence += total["net_pence"]
                else:
                    takings.first_pence += total["net_pence"]
    return ledger


def _together(parts: list[RevenueTotal]) -> RevenueTotal:
    return RevenueTotal(
        sum(one.lines for one in parts), sum(one.first_pence for one in parts), sum(one.amended_pence for one in parts)
    )


class _Links:
    """A click narrows what is already shown, and at last reaches the lines."""

    def __init__(self, filters: Filters) -> None:
        self.given = {name: str(value) for name in FILTERS if (value := getattr(filters, name))}
        self.given |= {"month": f"{filters.month:%Y-%m}"} if filters.month else {}

    def narrowing(self, column: str) -> Show:
        kept = {name: value for name, value in self.given.items() if not (column == "month" and name in SPAN)}
        return Show(url=self._url("/admin/revenue/", kept, column))

    def to_lines(self) -> str:
        kept = {name: value for name, value in self.given.items() if name == "shipper"}
        return self._url("/admin/reports/charges/view/", kept, *Key._fields)

    def _url(self, path: str, kept: dict[str, str], *columns: str) -> str:
        fixed = urlencode({name: value for name, value in kept.items() if name not in columns})
        return f"{path}?{'&'.join(filter(None, (fixed, *(f'{name}={{{name}}}' for name in columns))))}"


def _scope(ledger: Ledger, filters: Filters) -> str:
    narrowed = (filters.shipper and f"shipper {filters.shipper}", filters.code)
    return ", ".join(
        filter(None, (show_months(min(ledger).month, max(ledger).month), filters.networks_in_words(), *narrowed))
    )


def _grouped(ledger: Ledger, by: Callable[[Key], object]) -> Callable[[object], tuple[object, ...]]:
    """Gives, for a value of `by` or for None, the amount in each group and then in all."""
    pence: Counter[tuple[object, str]] = Counter()
    for key, takings in ledger.items():
        for whose in (by(key), None):
            pence[whose, _GROUP_OF.get(key.code, "capacity")] += takings.pence
            pence[whose, "amount"] += takings.pence
    return lambda whose: tuple(pounds(pence[whose, column]) for column in (*GROUPS, "amount"))


def _figures(ledger: Ledger, whole: RevenueTotal) -> list[Figure]:
    ratchet = sum(one.pence for key, one in ledger.items() if _GROUP_OF.get(key.code) == "ratchet")
    share = f"{percent(ratchet, whole.pence)}% of the net" if whole.pence > 0 else ""
    return [
        Figure("Net revenue", pounds(whole.pence), "pounds", "Before VAT"),
        Figure("Ratchet and breach charges", pounds(ratchet), "pounds", share),
        Figure("On amendments", pounds(whole.amended_pence), "change", "Corrections, reconciliation and credits"),
    ]


def _by_month(ledger: Ledger, links: _Links) -> Table:
    amounts = _grouped(ledger, lambda key: key.month)
    billed = months(min(ledger).month, max(ledger).month) if ledger else ()
    plots = [Plot("Revenue in each billing month", "£", "month", GROUPS, "stacked")]
    if {_GROUP_OF.get(key.code) == "ratchet" for key in ledger} == {True, False}:
        plots.append(Plot("Ratchet and breach charges alone", "£", "month", ["ratchet"]))
    return Table(
        *("revenue-by-month", ("month", *GROUPS, "amount"), [(f"{month:%Y-%m}", *amounts(month)) for month in billed]),
        title="By month",
        shown={**SHOWN, "month": links.narrowing("month")},
        plots=plots,
        footer=[("Total", *amounts(None))],
        note="An amendment counts in the month of the run that issued it. Drafts are left out.",
    )


def _by_network(ledger: Ledger, links: _Links) -> Table:
    amounts, names = _grouped(ledger, lambda key: key.network), dict(Network.objects.values_list("code", "name"))
    rows = [(code, names[code], *amounts(code)) for code in sorted({key.network for key in ledger})]
    return Table(
        *("revenue-by-network", ("network", "name", *GROUPS, "amount"), rows),
        title="By network",
        shown={**SHOWN, "network": links.narrowing("network")},
        plots=[Plot("Revenue in each network", "£", "network", GROUPS, "stacked")],
        footer=[("Total", None, *amounts(None))],
    )


def _by_code(ledger: Ledger, whole: RevenueTotal, links: _Links) -> Table:
    parts = {code: [one for key, one in ledger.items() if key.code == code] for code in CHARGE_NAMES}
    sums = sorted(((code, _together(some)) for code, some in parts.items() if some), key=lambda one: -one[1].pence)
    rows = [(code, CHARGE_NAMES[code], *one.cells(), percent(one.pence, max(whole.pence, 0))) for code, one in sums]
    return Table(
        *("revenue-by-code", ("code", "charge", "lines", *AMOUNTS, "percent"), rows),
        title="By charge code",
        shown={**SHOWN, "code": links.narrowing("code")},
        plots=[Plot("Revenue from each charge", "£", "code", ["amount"])],
        footer=[("Total", None, *whole.cells(), None)],
    )


register(Report("revenue", "Revenue", FILTERS, revenue, STAFF))

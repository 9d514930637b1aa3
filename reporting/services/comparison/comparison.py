"""Regime comparison: finds the sites that the rule sets could charge, and prices each under all of them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from django.db.models import Exists, Max, OuterRef, Q, Sum

from billing.models import Line, Run
from billing.rules.queries.postings import ADJUSTMENT
from billing.services.ratchets.waivers import waived
from common.calendar import month_of, month_start, months, next_month
from common.errors import Refusal
from common.periods import Period
from common.text import show_month
from ratchets.models import CapacityRevision, Ratchet
from ratchets.rules.replay.charges import CHARGE_NAMES as RATCHET_CODES
from ratchets.rules.replay.facts import Site
from ratchets.rules.replay.regimes import RuleBook
from ratchets.services.replay.replays import rule_book, site_facts, sites_with_events
from register.models import SoqPeriod
from reporting.rules.comparison.comparison import Cell, Comparer, Outcome, Span
from reporting.rules.comparison.scenarios import PRESETS, Scenario
from reporting.services.comparison.scenarios import read_scenarios
from settlement.models import DailyQuantity
from tariffs.services import tariff_book

SEPTEMBER = 9
"""The one month in which a quantity above the SOQ is a ratchet under some rule sets, and not under others."""


@dataclass(frozen=True)
class Question:
    span: Span
    scenarios: Sequence[Scenario]
    """The first is what the others are measured against."""
    as_of: date

    def books(self) -> list[RuleBook]:
        stored = rule_book()
        return [scenario.book(stored, self.span.events.start) for scenario in self.scenarios]

    def comparer(self) -> Comparer:
        return Comparer(self.span, self.books(), tariff_book(), self.as_of)


class LedgerTotals(NamedTuple):
    """What the ledger holds for the same ratchet charges, in pence."""

    billed: int = 0
    credited: int = 0


@dataclass(frozen=True)
class Comparison:
    question: Question
    cells: list[Cell]
    books: LedgerTotals


@dataclass(frozen=True)
class SiteComparison(Comparison):
    site: Site
    outcomes: list[Outcome]


def ask(
    as_of: date, first: date | None = None, last: date | None = None, specs: Sequence[str] = (), billing: bool = False
) -> Question:
    """One month given is the only month. With none it is the latest winter, and with no rule sets the five regimes."""
    if given := first or last:
        first, last = first or given, last or given
    else:
        first, last = latest_winter(as_of)
        first, last = (next_month(first), next_month(last)) if billing else (first, last)
    if last < first:
        raise Refusal(f"{show_month(last)} is before {show_month(first)}. Give the earlier month first.", field="last")
    return Question(Span(first, last, billing), read_scenarios(specs or PRESETS["regimes"].specs), as_of)


def latest_winter(as_of: date) -> tuple[date, date]:
    """September to August around the latest ratchet, or up to this month."""
    day = Ratchet.objects.not_withdrawn().filter(gas_day__lte=as_of).aggregate(day=Max("gas_day"))["day"] or as_of
    year = day.year if day.month >= SEPTEMBER else day.year - 1
    return date(year, SEPTEMBER, 1), min(date(year + 1, SEPTEMBER - 1, 1), month_start(as_of))


def candidates(span: Span) -> list[str]:
    """Every site that any rule set could charge for an event of the span, or charge another SOQ in it.

    All rule sets share the history before the span. So a site's SOQ is the stored one until it asks for another, which
    may be referred or not, or takes more than the stored one. The latter is a stored ratchet, except in September.
    """
    days = Period(span.events.start, span.capacity.end)
    requests = CapacityRevision.objects.filter(requested_on__range=(days.start, days.last))
    # The ledger may still hold the charges of a withdrawn ratchet.
    withdrawn = Ratchet.objects.filter(withdrawn=True, gas_day__range=(days.start, days.last))
    sites = {
        *sites_with_events(Q(), days),
        *requests.values_list("site", flat=True),
        *withdrawn.values_list("site", flat=True),
    }
    for month in months(days.start, days.last):
        if month.month == SEPTEMBER:
            sites.update(_above_their_soq(month_of(month)))
    return sorted(sites)


def _above_their_soq(days: Period) -> Iterable[str]:
    above = DailyQuantity.objects.filter(
        Q(gas_day__gte=OuterRef("start"), gas_day__lt=OuterRef("end")),
        site=OuterRef("site"),
        gas_day__range=(days.start, days.last),
        kwh__gt=OuterRef("soq"),
        estimated=False,
    )
    return SoqPeriod.objects.during(days).filter(Exists(above)).values_list("site", flat=True)


def compare_sites(question: Question, mprns: Sequence[str]) -> Comparison:
    """Of no more sites than one query can name."""
    comparer, waivers = question.comparer(), _waivers(mprns)
    cells = [
        cell
        for mprn, site in site_facts(mprns)
        if site.standings
        for cell in comparer.cells(mprn, site, comparer.outcomes(mprn, site, waivers[mprn]))
    ]
    return Comparison(question, cells, _books(question.span, mprns))


def compare_site(question: Question, mprn: str) -> SiteComparison:
    """With each rule set's ratchets, charges and workings."""
    _, site = next(site_facts([mprn]))
    if not site.standings:
        raise Refusal(f"There is no supply point {mprn!r}.", code="unknown", field="mprn")
    comparer = question.comparer()
    outcomes = comparer.outcomes(mprn, site, _waivers([mprn])[mprn])
    cells = list(comparer.cells(mprn, site, outcomes))
    return SiteComparison(question, cells, _books(question.span, [mprn]), site, outcomes)


def _waivers(mprns: Sequence[str]) -> dict[str, set[tuple[str, date]]]:
    found = defaultdict(set)
    for (mprn, shipper, _), waiver in waived(Q(site__in=mprns)).items():
        if waiver.ratchet:
            found[mprn].add((shipper, waiver.ratchet.gas_day))
    return found


def _books(span: Span, mprns: Sequence[str]) -> LedgerTotals:
    """An amendment counts with the run that it amends, and a credit with the line that it was agreed on."""
    runs = Run.objects.filter(type=Run.Type.CAPACITY, month__gt=span.events.start, month__lte=span.events.end)
    lines = Line.objects.issued().filter(site__in=mprns)
    charges = lines.filter(due_in__in=runs, code__in=RATCHET_CODES)
    credits = lines.filter(due_in=None, code=ADJUSTMENT, original__in=charges.values("pk"))
    billed, adjusted = (one.aggregate(pence=Sum("amount_pence", default=0))["pence"] for one in (charges, credits))
    return LedgerTotals(billed, -adjusted)

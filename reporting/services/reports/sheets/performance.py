"""The Ratchet Performance Report. It has no filter by shipper or network, since either would undo the pseudonyms."""

from datetime import date

from common.calendar import gas_year_start, month_start, months, next_month
from common.periods import Period
from common.text import show_month, show_months, some_of
from reporting.services.reports import performance, population
from reporting.services.reports.performance import Score
from reporting.services.reports.reports import SPAN, STAFF, Filters, Report, register
from reporting.services.reports.results import Figure, Plot, Result, Show, Table

COLUMNS = ("month", *Score._fields)
SHOWN = {
    "customers": Show("Customers (DM sites)"),
    "kwh": Show("kWh above the SOQ"),
    "cumulative_kwh": Show("kWh in the gas year"),
    "cumulative_ratchets": Show("Ratchets in the gas year"),
}


def ratchet_performance(filters: Filters) -> Result:
    """Whole months. With no filter, every month that has ended since the first DM site was registered."""
    days = filters.span(Period(population.first_dm_day() or filters.as_of, month_start(filters.as_of)))
    first, last = month_start(days.start), month_start(days.last)
    scores = performance.scores(first, last)
    only = scores[first] if first == last else []
    published = {month: performance.scores_in(one) for month, one in performance.editions(first, last).items()}
    changed = some_of([show_month(month) for month in published if published[month] != scores[month]])
    warnings = []
    if changed:
        warnings.append(f"The facts have changed for {changed}. The “published” table has what shippers were given.")
    if last > performance.latest_closed(filters.as_of):
        warnings.append(f"{show_months(last, last)} has not closed out, so its figures may change.")
    sums = [sum(column) for column in zip(*(score[1:] for score in only), strict=True)]
    rows = _rows(scores)
    as_published = [Table("published", COLUMNS, _rows(published), "As published", SHOWN)] if changed else []
    return Result(
        *("ratchet-performance", COLUMNS, rows),
        title="By shipper",
        scope=show_months(first, last),
        shown=SHOWN,
        figures=_figures(only),
        plots=[Plot("Taken above the SOQ in the gas year", "kWh", "shipper", ["cumulative_kwh"])] if only else [],
        footer=[("Total", None, *sums)] if only else [],
        summaries=[*([_market(gas_year_start(first) if only else first, last)] if rows else []), *as_published],
        rows_first=bool(only),
        warnings=warnings,
        note="A site that changed shipper in a month counts for both. Each ratchet is that of the day’s shipper.",
        empty="No shipper had a DM site in this period.",
    )


def _rows(scores: dict[date, list[Score]]) -> list[tuple[object, ...]]:
    return [(f"{month:%Y-%m}", *score) for month, of_month in scores.items() for score in of_month]


def _figures(scores: list[Score]) -> list[Figure]:
    if not scores:
        return []
    return [
        Figure("Ratchets", sum(score.ratchets for score in scores)),
        Figure("kWh above the SOQ", sum(score.kwh for score in scores)),
        Figure("Shippers that ratcheted", f"{sum(score.ratchets > 0 for score in scores):,} of {len(scores):,}"),
    ]


def _market(first: date, last: date) -> Table:
    found = population.by_month(population.ratchets_during(Period(first, next_month(last))))
    tallies = {one["month"]: (one["ratchets"], one["excess"]) for one in found}
    return Table(
        *("market", ("month", "ratchets", "kwh")),
        [(f"{month:%Y-%m}", *tallies.get(month, (0, 0))) for month in months(first, last)],
        title="All shippers together",
        shown=SHOWN,
        plots=[Plot("Ratchets in each month", "Ratchets", "month", ["ratchets"])],
    )


register(
    Report(
        *("ratchet-performance", "Ratchet Performance Report", ("month", *SPAN), ratchet_performance, STAFF),
        about="Each shipper’s DM sites and ratchets, under a pseudonym that only that shipper is told.",
    )
)

"""The four analyses in section 3 of the UNC 0619 workgroup's report, for any span and network."""

from collections import Counter
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

from django.db.models import Case, Max, Min, QuerySet, When

from common.calendar import gas_year, gas_year_start, months
from common.periods import Period
from common.roles import TRANSPORTER
from common.text import show_period
from ratchets.models import Ratchet
from register.models import Registration
from register.models.derived import DatedQuerySet
from register.rules.euc import BAND_ENDS
from register.rules.registration import LDZ_KINDS
from reporting.rules.reports.census import correlation_of, percent, ratio, winter_of
from reporting.services.reports import population
from reporting.services.reports.population import TALLY
from reporting.services.reports.reports import SPAN, STAFF, Filters, Report, register
from reporting.services.reports.results import Figure, Plot, Result, Show

LEADERS = 4
"""The report measures concentration by the share of this many shippers."""
NONE = {"ratchets": 0, "sites": 0, "excess": 0}
SHOWN = {
    "sites": Show("Sites that ratcheted"),
    "kwh": Show("kWh above the SOQ"),
    "percent": Show("Share of ratchets"),
    "cumulative_percent": Show("Running share"),
    "aq_from": Show("AQ from, kWh"),
    "aq_to": Show("AQ to, kWh"),
    "dm_sites": Show("DM sites"),
    "sites_percent": Show("Share of DM sites that ratcheted"),
    "ratchets_per_site": Show("Ratchets for each of them"),
    "ratchets_per_100_dm_sites": Show("Ratchets for each 100 DM sites"),
}


@dataclass(frozen=True)
class Sample:
    days: Period
    ratchets: QuerySet[Ratchet]
    sites: DatedQuerySet[Registration]
    """Those that could ratchet."""
    total: dict[str, int]
    scope: str

    @classmethod
    def of(cls, filters: Filters) -> "Sample":
        """With no span, from the gas year of the first ratchet."""
        mine = Ratchet.objects.not_withdrawn().filter(filters.in_networks())
        first, last = mine.aggregate(
            Min("gas_day", default=filters.as_of), Max("gas_day", default=filters.as_of)
        ).values()
        days = filters.span(Period.inclusive(gas_year_start(first), max(last, filters.as_of)))
        ratchets = population.ratchets_during(days).filter(filters.in_networks())
        sites = population.dm_sites().filter(filters.in_networks(), kind__in=LDZ_KINDS)
        return cls(
            days, ratchets, sites, ratchets.aggregate(**TALLY), f"{show_period(days)}, {filters.networks_in_words()}"
        )

    def counts(self, tally: dict[str, Any]) -> tuple[object, ...]:
        return tally["ratchets"], percent(tally["ratchets"], self.total["ratchets"]), tally["sites"], tally["excess"]

    def result(self, name: str, columns: tuple[str, ...], rows: list[Any], *figures: Figure, **more: Any) -> Result:
        totals = [
            Figure("Ratchets", self.total["ratchets"]),
            Figure(SHOWN["sites"].heading, self.total["sites"]),
            Figure(SHOWN["kwh"].heading, self.total["excess"]),
        ]
        return Result(
            *(name, columns, rows),
            scope=self.scope,
            figures=[*totals, *figures] if rows else [],
            empty="There were no ratchets in this period.",
            **{"shown": SHOWN, **more},
        )


COUNTS = ("ratchets", "percent", "sites", "kwh")
ONCE = "The total counts each site once."


def by_month(filters: Filters) -> Result:
    """Table 1."""
    sample = Sample.of(filters)
    found = {one["month"]: one for one in population.by_month(sample.ratchets)}
    rows = [
        (f"{one:%Y-%m}", *sample.counts(found.get(one, NONE))) for one in months(sample.days.start, sample.days.last)
    ]
    return sample.result(
        *("ratchets-by-month", ("month", *COUNTS), rows if found else []),
        plots=[Plot("Ratchets in each month", "Ratchets", "month", ["ratchets"])],
        footer=[("Total", *sample.counts(sample.total))],
        note=ONCE,
    )


def by_euc(filters: Filters) -> Result:
    """Table 2."""
    sample, top = Sample.of(filters), len(BAND_ENDS) + 1
    band = Case(*(When(aq__lte=end, then=number) for number, end in enumerate(BAND_ENDS, start=1)), default=top)
    found: dict[int, Any] = {one["band"]: one for one in sample.ratchets.values(band=band).annotate(**TALLY)}
    limits = zip((0, *(end + 1 for end in BAND_ENDS)), (*BAND_ENDS, None), strict=True)
    rows = [(f"{n:02}", *aqs, *sample.counts(found.get(n, NONE))) for n, aqs in enumerate(limits, start=1)]
    return sample.result(
        *("ratchets-by-euc", ("euc_band", "aq_from", "aq_to", *COUNTS), rows if found else []),
        plots=[Plot("Ratchets in each EUC band", "Ratchets", "euc_band", ["ratchets"], x_unit="EUC band")],
        footer=[("Total", None, None, *sample.counts(sample.total))],
        note=f"The band is that of the site’s AQ on the day of the ratchet. {ONCE}",
    )


def by_winter(filters: Filters) -> Result:
    """Table 3, and the rate that is printed as Table 4."""
    sample = Sample.of(filters)
    years = range(gas_year(sample.days.start), gas_year(sample.days.last) + 1)
    winters = {year: days for year in years if (days := winter_of(year) & sample.days)}
    counted = population.count_sites(sample.sites, list(winters.values()), by_shipper=False)
    rows, summer = [], sample.total["ratchets"]
    for (year, days), held in zip(winters.items(), counted, strict=True):
        if everyone := held.total():
            count, sites, kwh = (
                sample.ratchets.filter(gas_day__range=(days.start, days.last)).aggregate(**TALLY).values()
            )
            shares = ratio(count, sites), everyone, percent(sites, everyone), percent(count, everyone)
            rows.append((f"{year}-{(year + 1) % 100:02}", days.start, days.last, count, sites, *shares, kwh))
            summer -= count
    shares_named = ("ratchets_per_site", "dm_sites", "sites_percent", "ratchets_per_100_dm_sites")
    return sample.result(
        *("ratchets-by-winter", ("winter", "from", "to", "ratchets", "sites", *shares_named, "kwh"), rows),
        plots=[Plot("Ratchets, and the sites that had them", "Number", "winter", ["ratchets", "sites"])],
        warnings=[f"Seasonal sites’ ratchets from June to September are in no winter: {summer:,}."] if summer else [],
        note="DM sites are those that were live on an LDZ, in Class 1 or 2, on any of those days.",
    )


def by_shipper(filters: Filters) -> Result:
    """What the report says under Table 4. A transporter is given the ranks without the names."""
    sample = Sample.of(filters)
    found: dict[str, Any] = {one["shipper"]: one for one in sample.ratchets.values("shipper").annotate(**TALLY)}
    held = population.count_sites(sample.sites, [sample.days], by_shipper=True)[0] if found else Counter[str]()
    ranked = sorted(
        ((code, found.get(code, NONE), sites) for code, sites in held.items()),
        key=lambda one: (-one[1]["ratchets"], -one[1]["excess"], -one[2], one[0]),
    )
    counts, named = [tally["ratchets"] for _, tally, _ in ranked], filters.within is None
    rows = [
        (
            *(rank, code if named else f"No. {rank}", *sample.counts(tally)),
            *(percent(running, sample.total["ratchets"]), sites, percent(tally["ratchets"], sites)),
        )
        for rank, ((code, tally, sites), running) in enumerate(zip(ranked, accumulate(counts), strict=True), start=1)
    ]
    leaders, alike = min(LEADERS, len(found)), correlation_of(counts, [sites for *_, sites in ranked])
    return sample.result(
        *(
            "ratchets-by-shipper",
            ("rank", "shipper", *COUNTS, "cumulative_percent", "dm_sites", "ratchets_per_100_dm_sites"),
        ),
        rows,
        Figure(
            f"Share of the first {leaders}",
            percent(sum(counts[:leaders]), sum(counts)),
            "percent",
            f"{sum(counts[:leaders]):,} of {sum(counts):,} ratchets",
        ),
        Figure("Shippers with none", len(rows) - len(found), detail=f"of {len(rows):,} with DM sites"),
        Figure("Correlation with portfolio size", alike, detail="From −1 to 1, where 0 is none"),
        shown={**SHOWN, "rank": Show(kind="text", hidden=not named)},
        plots=[Plot("Ratchets of each shipper", "Ratchets", "shipper", ["ratchets"], most=30)],
        footer=[
            ("Total" if named else None, None if named else "Total", *sample.counts(sample.total), None, None, None)
        ],
        note=ONCE + " Keep this table from shippers: its figures would undo the pseudonyms of the monthly report.",
    )


for _name, _title, _sheet in (
    ("ratchets-by-month", "Ratchets by month", by_month),
    ("ratchets-by-euc", "Ratchets by EUC band", by_euc),
    ("ratchets-by-winter", "Ratchets by winter", by_winter),
    ("ratchets-by-shipper", "Ratchets by shipper", by_shipper),
):
    register(Report(_name, _title, ("month", *SPAN, "network"), _sheet, (*STAFF, TRANSPORTER)))

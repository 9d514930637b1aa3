"""Calculates a month's AQs for a range of sites, a chunk at a time."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from typing import Any, NamedTuple

import polars as pl
from django.db.models import Count, Exists, Max, Min, OuterRef, QuerySet

from common import columns, db
from common.calendar import add_months, next_month
from common.periods import DAY, Period
from common.text import show_day
from register.models import SupplyPointChange
from register.rules.registration import NewAq, RegistrationPeriod
from register.services.sites.aq_changes import set_aqs
from register.services.sites.registrations import Sites, by_site, new_aqs
from settlement.models.aqs import WEIGHTED_DAY_PLACES, AqResult, Outcome
from settlement.models.reads import MeterRead
from settlement.rules.allocation.demand import as_decimal
from settlement.rules.aq import aq as rules
from settlement.rules.aq.aq import Advance, NoAq
from settlement.services.allocation.demand import Demand, MissingDemand
from settlement.services.aq import effective_dates, terms
from settlement.services.aq.calculating_bulk import AqCalculationBulk
from settlement.services.aq.figures import Figures
from settlement.services.reads.deriving import in_chunks

Fields = dict[str, Any]

READS_IN_BULK = 500_000

_READ = {"site": pl.String, "reads": pl.Int64, "first_read": pl.Date, "closing_on": pl.Date}
_LAST = {"site": pl.String, "month": pl.Date, "outcome": pl.String, "last_closing_on": pl.Date, "stale": pl.Boolean}
_IS_NEW = pl.col("month").is_null() | (pl.col("closing_on") > pl.col("last_closing_on"))
_IS_HELD = pl.col("outcome").eq_missing(Outcome.HELD.value)
_WRITTEN = [field for field in AqResult._meta.concrete_fields if not (field.primary_key or field.has_db_default())]


class LatestResult(NamedTuple):
    """A site's latest monthly result."""

    month: date
    pk: int
    outcome: str
    reason: str
    effective_from: date
    opening_on: date | None
    closing_on: date
    kwh: int | None
    stale: bool
    superseded: bool

    def says_the_same(self, result: Fields) -> bool:
        """Of the same reads and energy, so that nothing was new after all."""
        return all(
            getattr(self, name) == result.get(name) for name in ("outcome", "reason", "opening_on", "closing_on", "kwh")
        )


@dataclass
class AqCalculation:
    """One shard's work. The caller holds the lock on facts."""

    month: date
    as_of: date
    job: int
    last_invoiced: date | None
    """The last month that has been invoiced, which a new AQ must leave alone."""

    def __post_init__(self) -> None:
        self._terms, self._live_days = terms(), effective_dates.by_ldz(self.month, self.as_of, self.last_invoiced)
        self._reads = MeterRead.objects.filter(read_date__lt=min(next_month(self.month), self.as_of + DAY))
        self._gaps: dict[tuple[str, str, Period], str] = {}
        self._shared = {"month": self.month, "made_on": self.as_of, "job": self.job, "code": "", "euc": ""}

    def run(self, sites: Sites) -> None:
        # `sites` again, or each shard might compare its own with the whole table.
        later = AqResult.objects.monthly().filter(sites, site=OuterRef("site"), month__gt=OuterRef("month"))
        latest = AqResult.objects.monthly().filter(sites, ~Exists(later))
        found = self._perhaps_due(sites, latest)
        edges = found.select(pl.min("first_read", "closing_on"), last=pl.max("closing_on"))
        first_read, first_closing, last_closing = edges.row(0)
        if first_read:
            start = max(first_read, add_months(first_closing, -self._terms.most_months))
            self._demand = Demand(Period(start, last_closing))
        ordinary = found.filter(_IS_NEW, ~_IS_HELD, (pl.col("month") < self.month).fill_null(True))
        if columns.is_worthwhile(ordinary.height):
            bulk = AqCalculationBulk(self._reads, self._terms, self._live_days, self._demand, self._shared)
            slices = ordinary.select(*_READ).with_columns(part=pl.col("reads").cum_sum() // READS_IN_BULK)
            for part in slices.partition_by("part", include_key=False):
                found = columns.without(found, bulk.take(part))
        self._run_plainly(found, latest)

    def _perhaps_due(self, sites: Sites, latest: QuerySet[AqResult]) -> pl.DataFrame:
        """The sites with a new read, or with something to put right."""
        figures = {"reads": Count("*"), "first": Min("read_date"), "last": Max("read_date")}
        read = db.fetch_frame(self._reads.filter(sites).values_list("site").annotate(**figures), _READ)
        last = db.fetch_frame(latest.values_list("site", "month", "outcome", "closing_on", "stale"), _LAST)
        found = read.join(last, on="site", how="full", coalesce=True)
        return found.filter(_IS_NEW | _IS_HELD | pl.col("stale")).sort("site")

    def _run_plainly(self, found: pl.DataFrame, latest: QuerySet[AqResult]) -> None:
        latest = latest.filter(db.among("site", found["site"]))
        self._last = {mprn: rows[0] for mprn, rows in by_site(latest, LatestResult._fields, LatestResult._make).items()}
        read = found.drop_nulls("closing_on").select(*_READ).iter_rows()
        due = {mprn: (count, first) for mprn, count, first, last in read if self._is_due(mprn, last)}
        for mprn, last in self._last.items():
            if last.outcome == Outcome.HELD and last.month == self.month and mprn not in due:
                AqResult.objects.filter(pk=last.pk).delete()  # Its every read has been voided.
        for chunk, _ in in_chunks((mprn, count) for mprn, (count, _) in due.items()):
            self._store(self._results({mprn: due[mprn][1] for mprn in chunk}))

    def _is_due(self, mprn: str, closing: date) -> bool:
        if (last := self._last.get(mprn)) is None:
            return True
        is_live = last.outcome == Outcome.CALCULATED and last.effective_from < self.as_of
        if last.month > self.month or (last.month == self.month and is_live):
            return False  # Anything new waits for a later month.
        return closing > last.closing_on or last.stale or last.outcome == Outcome.HELD

    def _results(self, first_reads: Mapping[str, date]) -> dict[str, Fields]:
        mprns = list(first_reads)
        figures, aqs = Figures.of(mprns), new_aqs(mprns)
        recent = self._reads.filter(site__in=mprns, read_date__gte=self._demand.within.start)
        reads = by_site(recent, Advance._fields, Advance._make)
        rows = SupplyPointChange.objects.filter(site__in=mprns, aq__isnull=False)
        stated = by_site(rows, ("effective_from", "aq"), tuple)
        results = {}
        for mprn in filter(figures.standings.__contains__, mprns):
            own = aqs.get(mprn, [])
            ldz = figures.ldzs[figures.registration(mprn, next_month(self.month)).exit_zone]
            day = max([self._live_days[ldz], *(one.effective_from for one in own if not one.corrected)])
            site = figures.registration(mprn, day)
            result = {"site": mprn, "shipper": site.shipper, "effective_from": day, **figures.old(mprn, day)}
            result["closing_on"] = reads[mprn][-1].read_date
            # The first read, if it is too old to have been fetched, still tells reads too far apart from too few.
            older = [Advance(first_reads[mprn], None, None)] * (first_reads[mprn] < reads[mprn][0].read_date)
            corrected_on = max((one.effective_from for one in own if one.corrected), default=None)
            try:
                _check_site(site, day, stated[mprn])
                found = rules.reference(older + reads[mprn], self._terms, corrected_on)
                result |= {"opening_on": found.period.start, "kwh": found.kwh}
                days = Fraction(found.period.days) if site.is_dm else self._weighted(mprn, found.period, figures)
                result |= figures.new(mprn, day, rules.annualised(found.kwh, days))
                result |= {"outcome": Outcome.CALCULATED.value, "reason": ""}
                result["weighted_days"] = None if site.is_dm else as_decimal(days, WEIGHTED_DAY_PLACES)
            except NoAq as why:
                outcome = Outcome.HELD if why.code in rules.HOLDS else Outcome.ROLLED_OVER
                result |= {"outcome": outcome.value, "code": why.code, "reason": str(why)}
            results[mprn] = result
        return results

    def _weighted(self, mprn: str, period: Period, figures: Figures) -> Fraction:
        def total(site: RegistrationPeriod, days: Period) -> Fraction:
            # Naming a gap takes a pass over its days, and a gap is shared by thousands of sites.
            key = (figures.ldzs[site.exit_zone], site.euc, days)
            if key not in self._gaps:
                try:
                    return self._demand.total(*key)
                except MissingDemand as gap:
                    self._gaps[key] = str(gap)
            raise NoAq("MISSING_DEMAND", self._gaps[key])

        return rules.weighted_days(period, figures.standings[mprn], total)

    def _store(self, results: Mapping[str, Fields]) -> None:
        fresh, unmoved, redone, passed, withdrawn = [], [], [], [], []
        for mprn, result in results.items():
            last = self._last.get(mprn)
            is_passed = last is not None and last.outcome == Outcome.HELD and last.month < self.month
            if last and not is_passed and last.says_the_same(result):
                unmoved += [last.pk] * last.stale
                continue
            fresh.append(result)
            if last and is_passed:
                passed.append(last.pk)
            elif last and last.month == self.month:
                redone.append(last.pk)
                if last.outcome == Outcome.CALCULATED and not last.superseded:
                    withdrawn.append((mprn, last.effective_from))
        AqResult.objects.filter(pk__in=unmoved).update(stale=False)
        AqResult.objects.filter(pk__in=passed).update(outcome=Outcome.ROLLED_OVER)
        AqResult.objects.filter(pk__in=redone).delete()
        new = [(one["site"], NewAq(one["effective_from"], one["new_aq"])) for one in fresh if "new_aq" in one]
        supersede(new)
        rows = (self._shared | one for one in fresh)
        values = [[field.get_prep_value(row.get(field.name)) for field in _WRITTEN] for row in rows]
        db.insert_rows(AqResult, [field.name for field in _WRITTEN], values)
        set_aqs(new, withdrawn)


def _check_site(site: RegistrationPeriod, day: date, stated: Sequence[tuple[date, int]]) -> None:
    if site.status != "live":
        raise NoAq("NOT_LIVE", f"The site is {site.status} on {show_day(day)}.")
    given = [row for row in stated if row[0] <= day]
    if len(given) > 1 and given[-1][0] == day and given[-1][1] != given[-2][1]:
        raise NoAq("STATED", f"The register already states a new AQ of {given[-1][1]:,} kWh from {show_day(day)}.")


def supersede(new: Sequence[tuple[str, NewAq]]) -> None:
    """Mark the results whose AQs these are about to take the place of."""
    for day, mprns in _by_day({mprn: one.effective_from for mprn, one in new}).items():
        AqResult.objects.current().filter(site__in=mprns, effective_from=day).update(superseded=True)


def mark_stale(since: Mapping[str, date]) -> None:
    """A read or a meter that is put right is used by the next calculation (AQ BRD 8.6)."""
    if AqResult.objects.exists():
        for day, mprns in _by_day(since).items():
            for chunk in db.chunked(mprns):
                AqResult.objects.filter(site__in=chunk, closing_on__gt=day, stale=False).update(stale=True)


def _by_day(days: Mapping[str, date]) -> dict[date, list[str]]:
    found = defaultdict(list)
    for mprn, day in days.items():
        found[day].append(mprn)
    return found

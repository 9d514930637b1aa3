"""What some sites' reads and quantities measure, beside what those days were allocated."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from functools import partial
from itertools import groupby

from django.db.models import F, Min, Q

from common import db
from common.calendar import month_start, months
from common.periods import FOREVER, Period, runs_of
from common.text import show_period, some_of
from register.models import Registration
from register.rules.registration import RegistrationPeriod
from register.services.sites.registrations import by_site, registrations_of, zones
from settlement.models.allocations import SettledDay
from settlement.models.quantities import Basis, DailyQuantity
from settlement.models.reads import MeterRead, ReadType
from settlement.rules.allocation.basis import Span, spans_of
from settlement.rules.allocation.demand import demand_kwh
from settlement.rules.reconciliation.reconciliation import (
    FORM_OF_CLASS,
    AllocatedDay,
    Check,
    Measure,
    ReconciledDay,
    SiteReconciliation,
    drifts,
)
from settlement.rules.sharing import running_wholes
from settlement.services.allocation.allocated import PARTS_IN_A_KWH, Allocated
from settlement.services.allocation.demand import Demand, MissingDemand
from tariffs.rules.book import Unpriced

IS_DRIFT = Q(measured_from=F("read_date"))


@dataclass(frozen=True)
class Bounds:
    """Which measurements are Pawl's to reconcile."""

    cut_off: date
    """No earlier day is reconciled."""
    began: date
    """What was measured before this day is taken as reconciled elsewhere."""
    horizon: date
    """A read dated later waits for a later month."""
    expected_from: Mapping[str, date]
    """By LDZ. From this day a missing allocation is a gap; before it, the day is not Pawl's."""

    @classmethod
    def of(cls, cut_off: date, began: date, horizon: date) -> "Bounds":
        firsts = SettledDay.objects.closed().values_list("ldz").annotate(Min("gas_day"))
        return cls(cut_off, began, horizon, {ldz: max(cut_off, began, month_start(day)) for ldz, day in firsts})


def no_allocation(ldz: str, gaps: Sequence[Period]) -> Unpriced:
    return Unpriced(
        f"LDZ {ldz} has no final allocation for {some_of([show_period(gap) for gap in gaps])}. "
        "Settle those days, which lists anything that they lack."
    )


class Metered:
    """A chunk of sites from the 1st of a month, read in a fixed number of queries."""

    def __init__(self, mprns: Sequence[str], since: date, bounds: Bounds) -> None:
        self.since, self.bounds, sites = since, bounds, db.among("site", mprns)
        reads = MeterRead.objects.filter(sites, read_date__lte=bounds.horizon)
        due = reads.filter(read_date__gt=max(since, bounds.began), kwh__isnull=False)
        self._reads = by_site(
            due.filter(measured_from__lt=F("read_date")),
            ("measured_from", "read_date", "kwh"),
            lambda row: Measure(Period(row[0], row[1]), row[2]),
        )
        checks = reads.filter(
            Q(type=ReadType.CHECK) | Q(measured_from=None), site__in=due.filter(IS_DRIFT).values("site")
        )
        self._drifts = {
            mprn: [drift for drift in drifts(_checks(rows)) if drift.period.end > max(since, bounds.began)]
            for mprn, rows in by_site(checks, ("read_date", "type", "serial", "measured_from", "kwh"), tuple).items()
        }
        firsts = (own[0].period.start for found in (self._reads, self._drifts) for own in found.values() if own)
        within = Period(month_start(min([since, *firsts])), bounds.horizon)
        # A share of a read is left out: the read itself is reconciled, by the allocation and not evenly.
        quantities = DailyQuantity.objects.filter(sites, gas_day__gte=within.start, gas_day__lt=within.end)
        self._quantities = by_site(quantities.exclude(basis=Basis.SPREAD), ("gas_day", "kwh", "estimated"), tuple)
        self.standings = registrations_of(Registration.objects.during(within).filter(sites))
        self.ldzs = {zone: ldz for zone, (ldz, _) in zones().items()}
        self._allocated, self._demand = Allocated(sites, within), Demand(within)

    def days(self, mprn: str) -> dict[date, ReconciledDay]:
        """Those from `since` that have been measured, in order. Raises `Unpriced` for a gap."""
        registrations, reads, found = (
            self.standings.get(mprn, []),
            self._reads.get(mprn, []),
            self._drifts.get(mprn, []),
        )
        dm = [site.period for site in registrations if site.is_dm]
        quantities = [row for row in self._quantities.get(mprn, ()) if any(row[0] in days for days in dm)]
        periods = [measure.period for measure in (*reads, *found)]
        periods += [Period.inclusive(quantities[0][0], quantities[-1][0])] if quantities else []
        if not periods:
            return {}
        spans = spans_of(registrations, self.ldzs)
        within = Period(month_start(min(periods).start), max(period.end for period in periods))
        reckoning = SiteReconciliation(
            dict(self._allotted(mprn, spans, within)),
            partial(self._expect_none, spans),
            partial(self._by_profile, registrations),
        )
        for day, kwh, _ in quantities:
            if day >= self.bounds.began:
                reckoning.add_quantity(day, kwh)
        actuals = {day: kwh for day, kwh, estimated in quantities if not estimated}
        for read in reads:
            reckoning.add_read(read, actuals)
        for drift in found:
            reckoning.add_drift(drift)
        return {day: reckoning.days[day] for day in sorted(reckoning.days) if day >= self.since}

    def _allotted(self, mprn: str, spans: Sequence[Span], within: Period) -> Iterator[tuple[date, AllocatedDay]]:
        """Whole kWh that add up, for each month and shipper, to what the Commodity invoice charges for."""
        parts, firsts = self._allocated.daily_parts(mprn, within), list(months(within.start, within.last))
        pieces = [
            (span, piece)
            for span in spans
            for run in self._allocated.closed.get(span.ldz, ())
            for piece in (span.period & run & within).split(firsts)
        ]
        for _, group in groupby(pieces, lambda pair: (pair[0].shipper, month_start(pair[1].start))):
            days = [(span, day) for span, piece in group for day in piece]
            wholes = running_wholes((parts.get(day, 0) for _, day in days), PARTS_IN_A_KWH)
            for (span, day), kwh in zip(days, wholes, strict=True):
                yield day, AllocatedDay(span.shipper, span.ldz, FORM_OF_CLASS[span.product_class], kwh)

    def _expect_none(self, spans: Sequence[Span], days: Sequence[date]) -> None:
        for span in spans:
            expected = span.period & Period(self.bounds.expected_from.get(span.ldz, FOREVER), FOREVER)
            if gaps := runs_of(day for day in days if day in expected):
                raise no_allocation(span.ldz, gaps)

    def _by_profile(self, registrations: Sequence[RegistrationPeriod], day: date) -> Fraction:
        site = next((site for site in registrations if site.start <= day < site.end), None)
        if site is None or site.status == "ended" or (site.contract is not None and day not in site.contract):
            return Fraction(0)
        if site.is_dm:
            return demand_kwh(site.aq, Fraction(1))
        ldz = self.ldzs[site.exit_zone]
        try:
            return demand_kwh(site.aq, self._demand.factor(ldz, site.euc, day))
        except MissingDemand as error:
            lacking = self._demand.missing(ldz, site.euc, site.period & Period(day, self.bounds.horizon))
            first = {what: runs[:1] for what, runs in lacking.items() if day in runs[0]}
            raise Unpriced(
                f"{MissingDemand(ldz, first)} A read spans days that were never allocated, and is shared by profile."
            ) from error


def _checks(rows: list[tuple[date, str, str, date | None, int | None]]) -> Iterator[Check]:
    """On one date an actual comes before its check."""
    for read_date, _, serial, measured_from, kwh in sorted(rows, key=lambda row: row[:3]):
        yield Check(read_date, serial, kwh if measured_from == read_date else None)

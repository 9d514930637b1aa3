"""What each site was allocated on days that have closed out: exact, and the same whatever has changed since."""

from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from itertools import accumulate

import polars as pl
from django.db.models import Count, Q, Sum

from common import columns, db
from common.calendar import month_of
from common.periods import Period
from register.rules.registration_bulk import IS_DM
from register.services.sites.registrations import Sites, by_site
from settlement.models.allocations import AllocationBasis, DmAllocation
from settlement.rules.allocation.basis import Piece, Span
from settlement.rules.allocation.demand import PARTS_IN_A_KWH, demand_kwh
from settlement.services.allocation import closed_factors
from settlement.services.allocation.basis import closed_days


class Allocated:
    """Some sites' allocations within a period, read in four queries. Give it a shard's worth of sites at most."""

    def __init__(self, sites: Sites, within: Period) -> None:
        self.within = within
        self.closed = closed_days(within)
        self._spans = by_site(AllocationBasis.objects.during(within).filter(sites), Span._fields, Span._make)
        days = {"gas_day__gte": within.start, "gas_day__lt": within.end}
        self._dm = by_site(DmAllocation.objects.filter(sites, **days), ("gas_day", "kwh", "estimated"), tuple)
        self._factors = closed_factors.factors(within)
        self._running: dict[tuple[str, str], list[Fraction]] = {}
        self._sums: dict[tuple[str, str, Period], Fraction] = {}
        self._unit_parts: dict[tuple[str, str], dict[date, int]] = {}

    def not_closed(self, ldz: str, period: Period) -> list[Period]:
        """The days that have no allocation yet, or only a provisional one."""
        runs = self.closed.get(ldz, ())
        if any(run.start <= period.start and period.end <= run.end for run in runs):
            return []
        pieces = period.split(edge for run in runs for edge in (run.start, run.end))
        return [piece for piece in pieces if not any(piece.start in run for run in runs)]

    def kwh(self, mprn: str, period: Period) -> Fraction:
        """Unrounded. A day that is `not_closed` counts for nothing, as does one that closed without this site."""
        return sum((piece.kwh for piece in self.pieces(mprn, period)), Fraction(0))

    def daily(self, mprn: str, period: Period) -> dict[date, Fraction]:
        days = (day for piece in self.pieces(mprn, period) for day in piece.basis.period)
        return {day: self.kwh(mprn, Period.inclusive(day, day)) for day in days}

    def daily_parts(self, mprn: str, period: Period) -> dict[date, int]:
        """As `daily`, in `PARTS_IN_A_KWH`, which is far quicker over many sites."""
        parts = {day: kwh * PARTS_IN_A_KWH for day, kwh, _ in self._dm.get(mprn, ()) if day in period}
        for span in self._spans.get(mprn, ()):
            if not span.is_dm and (days := span.period & period):
                units = self._parts_for_each_kwh_of_aq(span.ldz, span.euc)
                parts |= {day: span.aq * units[day] for day in days if day in units}
        return parts

    def _parts_for_each_kwh_of_aq(self, ldz: str, euc: str) -> dict[date, int]:
        if (ldz, euc) not in self._unit_parts:
            factors = ((day, self._factors.get((ldz, day), {}).get(euc)) for day in self.within)
            self._unit_parts[ldz, euc] = {
                day: int(demand_kwh(PARTS_IN_A_KWH, factor)) for day, factor in factors if factor is not None
            }
        return self._unit_parts[ldz, euc]

    def pieces(self, mprn: str, period: Period) -> Iterator[Piece]:
        for span in self._spans.get(mprn, ()):
            for run in self.closed.get(span.ldz, ()):
                if not (days := span.period & run & period):
                    continue
                if span.is_dm:
                    rows = [row for row in self._dm.get(mprn, ()) if days.start <= row[0] < days.end]
                    kwh, estimates = sum(row[1] for row in rows), sum(row[2] for row in rows)
                    yield Piece(span.cut_to(days), Fraction(kwh), estimates=estimates)
                else:
                    factor = self._sum(span.ldz, span.euc, days)
                    yield Piece(span.cut_to(days), demand_kwh(span.aq, factor), factor)

    def _sum(self, ldz: str, euc: str, days: Period) -> Fraction:
        if (ldz, euc, days) not in self._sums:
            if (ldz, euc) not in self._running:
                factors = (self._factors.get((ldz, day), {}).get(euc, Fraction(0)) for day in self.within)
                self._running[ldz, euc] = list(accumulate(factors, initial=Fraction(0)))
            running, first = self._running[ldz, euc], (days.start - self.within.start).days
            self._sums[ldz, euc, days] = running[first + days.days] - running[first]
        return self._sums[ldz, euc, days]


def allocated_all_month(sites: Sites, month: date) -> pl.DataFrame:
    """The one `Piece` of each site that has one basis for the whole month, in an LDZ that has closed all of it.

    `parts` is its energy, in `PARTS_IN_A_KWH`; `factor` is in `PARTS_IN_A_FACTOR`, and null at a DM site.
    """
    period = month_of(month)
    series, sums = closed_factors.running(period)
    series = series.filter(pl.col("closed_days") == period.days)
    factors = series.select("ldz", "euc", factor=sums.gather(series["origin"] + period.days))
    closed = [ldz for ldz, runs in closed_days(period).items() if runs == [period]]
    bases = AllocationBasis.objects.filter(sites, start__lte=period.start, end__gte=period.end, ldz__in=closed)
    texts, numbers = dict.fromkeys(("site", "ldz", "euc"), pl.String), ("product_class", "aq")
    found = db.fetch_frame(bases, {**texts, **dict.fromkeys(numbers, pl.Int64)})
    metered = DmAllocation.objects.filter(sites, gas_day__gte=period.start, gas_day__lt=period.end)
    totals = metered.values_list("site").annotate(Sum("kwh"), estimates=Count("pk", filter=Q(estimated=True)))
    found = found.join(
        db.fetch_frame(totals, {"site": pl.String, "metered": pl.Int64, "estimates": pl.Int64}), on="site", how="left"
    )
    is_dm = IS_DM
    found = found.join(factors, on=["ldz", "euc"], how="left").filter(is_dm | pl.col("factor").is_not_null())
    found = found.with_columns(pl.col("metered", "estimates").fill_null(0), factor=pl.when(~is_dm).then("factor"))
    quantity = pl.when(pl.col("factor").is_null()).then("metered").otherwise("aq")
    each = pl.col("factor").fill_null(columns.wide(PARTS_IN_A_KWH))
    fits = (quantity.cast(pl.Float64) * each.cast(pl.Float64)).is_between(0, columns.MOST_WIDE)
    return found.filter(fits).with_columns(parts=columns.wide(quantity) * each)

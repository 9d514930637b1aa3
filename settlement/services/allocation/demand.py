"""The 0432 demand factor by LDZ, EUC and day, from today's profiles and weather."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from fractions import Fraction

import polars as pl

from common import db
from common.columns import days_between
from common.errors import Refusal
from common.periods import DAY, Period, runs_of
from common.text import show_period, some_of
from settlement.models.ldz_days import LdzDay
from settlement.models.profiles import Profile
from settlement.rules.allocation.demand import PARTS_IN_A_FACTOR, factor_parts

_WEATHER = {"gas_day": pl.Date, "cwv": pl.Int64, "sncwv": pl.Int64}
_PROFILES = {"euc": pl.String, "gas_day": pl.Date, "alp": pl.Int64, "daf": pl.Int64}


class MissingDemand(Refusal):
    """`missing` maps each input that is lacking, such as "CWV" or "01BND profile", to its days."""

    def __init__(self, ldz: str, missing: dict[str, list[Period]]) -> None:
        self.ldz, self.missing = ldz, missing
        lacks = [f"no {what} for {some_of([show_period(run) for run in runs])}" for what, runs in missing.items()]
        super().__init__(f"LDZ {ldz} has {'; '.join(lacks)}.", code="missing_demand")


class Demand:
    """Factors for the days of `within`. Make one for a whole batch: it reads each LDZ and EUC once, when asked.

    A site's kWh are `settlement.rules.allocation.demand.demand_kwh(aq, factor)`.
    """

    def __init__(self, within: Period) -> None:
        self.within = within
        self._weather: dict[str, dict[date, tuple[Decimal | None, Decimal | None]]] = {}
        self._profiles: dict[tuple[str, str], dict[date, tuple[Decimal, Decimal]]] = {}
        self._running: dict[tuple[str, str], tuple[pl.Series, pl.Series]] = {}

    def factor(self, ldz: str, euc: str, day: date) -> Fraction:
        """Raises `MissingDemand`."""
        return self.total(ldz, euc, Period.inclusive(day, day))

    def total(self, ldz: str, euc: str, period: Period) -> Fraction:
        """The sum of the period's factors, in the same time however long it is. Raises `MissingDemand`."""
        if not period:
            return Fraction(0)
        if period & self.within != period:
            raise ValueError(f"{period} is not within {self.within}.")
        self._read(ldz, [euc])
        sums, gaps = self._running[ldz, euc]
        first = (period.start - self.within.start).days
        if gaps[first + period.days] != gaps[first]:
            raise MissingDemand(ldz, self.missing(ldz, euc, period))
        return Fraction(sums[first + period.days] - sums[first], PARTS_IN_A_FACTOR)

    def with_parts(self, periods: pl.DataFrame) -> pl.DataFrame:
        """With the `total` of each row's LDZ, EUC, start and end as `parts`: null if an input is missing."""
        places, sums = self.places(periods)
        first, stop = (pl.lit(sums).gather(places[edge]) for edge in ("first", "stop"))
        return periods.with_columns(parts=pl.when(places["known"]).then(stop - first))

    def places(self, periods: pl.DataFrame) -> tuple[pl.DataFrame, pl.Series]:
        """Where each such row has its `first` and `stop` in running totals, and whether every day is `known`."""
        pairs = periods.select("ldz", "euc").unique()
        for ldz, eucs in pairs.group_by("ldz").agg("euc").iter_rows():
            self._read(ldz, eucs)
        running = [self._running[pair] for pair in pairs.iter_rows()] or [(pl.Series([0], dtype=pl.Int128),) * 2]
        sums, gaps = (pl.concat(each, rechunk=True) for each in zip(*running, strict=True))
        origins = pairs.with_columns(origin=pl.int_range(pl.len()) * (self.within.days + 1))
        first, stop = (pl.col("origin") + days_between(pl.lit(self.within.start), edge) for edge in ("start", "end"))
        found = periods.select("ldz", "euc", "start", "end").join(origins, on=("ldz", "euc"), maintain_order="left")
        return found.select(first=first, stop=stop, known=pl.lit(gaps).gather(stop) == pl.lit(gaps).gather(first)), sums

    def missing(self, ldz: str, euc: str, period: Period) -> dict[str, list[Period]]:
        lacking: dict[str, list[date]] = {}
        for day in period:
            inputs = (*self.weather(ldz, day), self.profile(ldz, euc, day))
            for what, value in zip(("CWV", "SNCWV", profile_name(euc)), inputs, strict=True):
                if value is None:
                    lacking.setdefault(what, []).append(day)
        return {what: runs_of(days) for what, days in lacking.items()}

    def weather(self, ldz: str, day: date) -> tuple[Decimal | None, Decimal | None]:
        """CWV and SNCWV."""
        if ldz not in self._weather:
            days = LdzDay.objects.filter(ldz=ldz, gas_day__range=(self.within.start, self.within.last))
            self._weather[ldz] = {row[0]: row[1:] for row in days.values_list("gas_day", "cwv", "sncwv")}
        return self._weather[ldz].get(day, (None, None))

    def profile(self, ldz: str, euc: str, day: date) -> tuple[Decimal, Decimal] | None:
        """ALP and DAF."""
        if (ldz, euc) not in self._profiles:
            days = Profile.objects.filter(ldz=ldz, euc=euc, gas_day__range=(self.within.start, self.within.last))
            self._profiles[ldz, euc] = {row[0]: row[1:] for row in days.values_list("gas_day", "alp", "daf")}
        return self._profiles[ldz, euc].get(day)

    def _read(self, ldz: str, eucs: Iterable[str]) -> None:
        """Running totals, of the factors and of the days that have none, from before the first day."""
        if not (wanted := [euc for euc in eucs if (ldz, euc) not in self._running]):
            return
        where = {"ldz": ldz, "gas_day__range": (self.within.start, self.within.last)}
        weather = db.fetch_frame(LdzDay.objects.filter(**where), _WEATHER)
        profiles = db.fetch_frame(Profile.objects.filter(**where, euc__in=wanted), _PROFILES)
        days = pl.DataFrame({"gas_day": pl.date_range(self.within.start - DAY, self.within.last, eager=True)})
        parts = (
            pl.DataFrame({"euc": wanted})
            .join(days, how="cross", maintain_order="left_right")
            .join(weather, on="gas_day", how="left", maintain_order="left")
            .join(profiles, on=("euc", "gas_day"), how="left", maintain_order="left")
            .select(factor_parts())
            .to_series()
        )
        sums, gaps = parts.fill_null(0).cum_sum(), parts.is_null().cum_sum()
        for place, euc in enumerate(wanted):
            self._running[ldz, euc] = (
                sums.slice(place * days.height, days.height),
                gaps.slice(place * days.height, days.height),
            )


def profile_name(euc: str) -> str:
    return f"{euc} profile"

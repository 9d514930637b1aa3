"""The 0432 demand factor by LDZ, EUC and day, from today's profiles and weather."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate

from common.errors import Refusal
from common.periods import Period, runs_of
from common.text import show_period, some_of
from settlement.models.ldz_days import LdzDay
from settlement.models.profiles import Profile
from settlement.rules.demand import demand_factor


class MissingDemand(Refusal):
    """`missing` maps each input that is lacking, such as "CWV" or "01BND profile", to its days."""

    def __init__(self, ldz: str, missing: dict[str, list[Period]]) -> None:
        self.ldz, self.missing = ldz, missing
        lacks = [f"no {what} for {some_of([show_period(run) for run in runs])}" for what, runs in missing.items()]
        super().__init__(f"LDZ {ldz} has {'; '.join(lacks)}.", code="missing_demand")


class Demand:
    """Factors for the days of `within`. Make one for a whole batch: it reads each LDZ and EUC once, when asked.

    A site's kWh are `settlement.rules.demand.demand_kwh(aq, factor)`.
    """

    def __init__(self, within: Period) -> None:
        self.within = within
        self._weather: dict[str, dict[date, tuple[Decimal | None, Decimal | None]]] = {}
        self._profiles: dict[tuple[str, str], dict[date, tuple[Decimal, Decimal]]] = {}
        self._running: dict[tuple[str, str], tuple[list[Fraction], list[int]]] = {}

    def factor(self, ldz: str, euc: str, day: date) -> Fraction:
        """Raises `MissingDemand`."""
        return self.total(ldz, euc, Period.inclusive(day, day))

    def total(self, ldz: str, euc: str, period: Period) -> Fraction:
        """The sum of the period's factors, in the same time however long it is. Raises `MissingDemand`."""
        if not period:
            return Fraction(0)
        if period & self.within != period:
            raise ValueError(f"{period} is not within {self.within}.")
        if (ldz, euc) not in self._running:
            factors = [self._factor(ldz, euc, day) for day in self.within]
            self._running[ldz, euc] = (
                list(accumulate((factor or Fraction(0) for factor in factors), initial=Fraction(0))),
                list(accumulate((factor is None for factor in factors), initial=0)),
            )
        sums, gaps = self._running[ldz, euc]
        first = (period.start - self.within.start).days
        if gaps[first + period.days] != gaps[first]:
            raise MissingDemand(ldz, self.missing(ldz, euc, period))
        return sums[first + period.days] - sums[first]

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

    def _factor(self, ldz: str, euc: str, day: date) -> Fraction | None:
        (cwv, sncwv), profile = self.weather(ldz, day), self.profile(ldz, euc, day)
        return None if cwv is None or sncwv is None or profile is None else demand_factor(*profile, cwv, sncwv)


def profile_name(euc: str) -> str:
    return f"{euc} profile"

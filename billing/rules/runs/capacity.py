"""A month's capacity charges, for a site of any class."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from billing.rules.runs import commodity_working as commodity
from billing.rules.runs.entries import CHARGE_NAMES, Entry
from common.periods import Period
from common.text import count_of, show_number, show_period
from register.rules.fixed_soq import LoadFactors, fixed_soq_of
from register.rules.registration import RegistrationPeriod, load_factor_year
from tariffs.rules.book import TariffBook, Unpriced
from tariffs.rules.rates import as_pence, band_of, daily_codes, whole_pence
from tariffs.rules.working import Working, kwh, rounding, show_exact

ChargedSoqs = Sequence[tuple[date, date, int]]
"""A DM site's charged SOQ from each start until each end."""


@dataclass
class CapacityPricer:
    month: Period
    book: TariffBook
    ldzs: Mapping[str, str]
    """By exit zone."""
    load_factors: LoadFactors
    _changes: dict[str, set[date]] = field(default_factory=dict)

    def entries(self, mprn: str, standings: Sequence[RegistrationPeriod], charged: ChargedSoqs) -> list[Entry]:
        """A line for each code and each stretch of days with the same shipper, charged SOQ and rate."""
        lines: list[Entry] = []
        latest: dict[str, tuple[int, int]] = {}
        for site, days, soq, basis in self._stretches(standings, charged):
            tariff = self.book.tariff(days.start, site.exit_zone, site.charging_aq, site.monthly_read)
            for code in daily_codes(site.sector):
                formula = tariff.formula(code)
                rate = formula.rate(soq)
                if not rate:
                    continue
                start, why, index = days.start, basis, len(lines)
                if code in latest:
                    before = lines[latest[code][0]]
                    same = (before.end, before.shipper, before.network, before.rate, latest[code][1])
                    if same == (start, site.shipper, tariff.network, rate, soq):
                        start, why, index = before.start, before.basis, latest[code][0]
                booked = None if code == "CFI" else soq
                amount = whole_pence(_cost(booked, rate, (days.end - start).days))
                lines[index : index + 1] = [
                    Entry(
                        site.shipper,
                        tariff.network,
                        mprn,
                        code,
                        start,
                        days.end,
                        booked,
                        rate,
                        amount,
                        "",
                        formula.text,
                        why,
                    )
                ]
                latest[code] = (index, soq)
        return [line for line in lines if line.amount_pence]

    def cuts(self, network: str) -> set[date]:
        """The days inside the month on which one of its tariffs starts or stops."""
        if network not in self._changes:
            self._changes[network] = self.book.changes(network, self.month)
        return self._changes[network]

    def _stretches(
        self, registrations: Sequence[RegistrationPeriod], charged: ChargedSoqs
    ) -> Iterator[tuple[RegistrationPeriod, Period, int, str]]:
        for site in registrations:
            days = site.paying & self.month
            if not days:
                continue
            cuts = self.cuts(self.book.networks[site.exit_zone])
            for piece in days.split(cuts) if cuts else (days,):
                if not site.is_dm:
                    yield site, piece, *self._fixed_soq(site)
                    continue
                for start, end, soq in charged:
                    if overlap := piece & Period(start, end):
                        yield site, overlap, soq, basis_of(site)

    def _fixed_soq(self, site: RegistrationPeriod) -> tuple[int, str]:
        ldz = self.ldzs[site.exit_zone]
        soq, factor = fixed_soq_of(site, self.month.start, ldz, self.load_factors)
        if soq is None:
            year = load_factor_year(site, self.month.start)
            raise Unpriced(
                f"No SOQ was given, and EUC {site.fixed_euc} has no load factor in {ldz} for gas year {year}."
            )
        return soq, basis_of(site, factor)


def basis_of(site: RegistrationPeriod, factor: Decimal | None = None, aq: str = "") -> str:
    """`factor` is the load factor that gave the SOQ. `aq` stands in for the AQ's own figure."""
    held = f"{'AQ' if site.is_dm else 'fixed AQ'} {aq or f'{site.charging_aq:,}'} ({band_of(site.charging_aq)})"
    derived = f", SOQ = AQ ÷ 365 ÷ {show_number(factor)} (EUC {site.fixed_euc})" if factor else ""
    return f"Class {site.product_class} in {site.exit_zone}, {held}{derived}"


def _cost(soq: int | None, rate: int, days: int) -> int:
    return (1 if soq is None else soq) * rate * days


def capacity_working(line: Entry) -> Working:
    """From what the line stores, and nothing else."""
    rate, days = line.rate or 0, line.period.days
    product = f"{as_pence(rate)}p × {count_of(days, 'day')} = {show_exact(_cost(line.kwh, rate, days))}"
    booked = [] if line.kwh is None else [("Charged SOQ", kwh(line.kwh))]
    return Working(
        rule=f"{CHARGE_NAMES[line.code]}: the rate, for each {'kWh of the charged SOQ each ' if booked else ''}day.",
        inputs=[("Days", show_period(line.period)), *booked, ("Site", line.basis)],
        rates=[{"code": line.code, "formula": line.formula, "soq": line.kwh, "rate": str(as_pence(rate))}],
        steps=[f"{line.kwh:,} × {product}" if booked else product, rounding(line.amount_pence)],
    )


def working_of(line: Entry) -> dict[str, object]:
    explain = commodity.commodity_working if line.code == commodity.CODE else capacity_working
    return line.working or explain(line).as_json()

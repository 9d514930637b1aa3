"""A month's commodity charge: the kWh that a site was allocated, rounded, at its ZCO rate."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from billing.rules.runs.capacity import CapacityPricer, ChargedSoqs
from billing.rules.runs.commodity_working import CODE, describe
from billing.rules.runs.entries import Entry
from common.periods import Period
from register.rules.registration import RegistrationPeriod
from settlement.rules.allocation.basis import Piece, allocated_days
from settlement.rules.allocation.demand import whole_kwh
from tariffs.rules.rates import whole_pence


@dataclass
class RatePeriod:
    terms: tuple[str, str, int]
    """The shipper, the network and the rate."""
    days: Period
    formula: str
    site: str
    soq: int


class CommodityPricer(CapacityPricer):
    """The rate is at the SOQ and band on which the same days' capacity is charged [reading]."""

    def commodity(
        self,
        mprn: str,
        standings: Sequence[RegistrationPeriod],
        charged: ChargedSoqs,
        pieces: Callable[[Period], Iterable[Piece]],
    ) -> list[Entry]:
        """A line for each stretch of days with one shipper and rate. Those are today's facts; the kWh are closed."""
        lines = (_line(mprn, stretch, list(pieces(stretch.days))) for stretch in self.rated(standings, charged))
        return [line for line in lines if line.amount_pence]

    def rated(self, standings: Sequence[RegistrationPeriod], charged: ChargedSoqs) -> list[RatePeriod]:
        stretches: list[RatePeriod] = []
        for site, days, soq, basis in self._stretches([_as_allocated(site) for site in standings], charged):
            tariff = self.book.tariff(days.start, site.exit_zone, site.charging_aq, site.monthly_read)
            formula = tariff.formula(CODE)
            terms = (site.shipper, tariff.network, formula.rate(soq))
            if stretches and (stretches[-1].terms, stretches[-1].days.end) == (terms, days.start):
                stretches[-1].days = Period(stretches[-1].days.start, days.end)
            else:
                stretches.append(RatePeriod(terms, days, formula.text, basis, soq))
        return stretches


def _as_allocated(site: RegistrationPeriod) -> RegistrationPeriod:
    """Gas is charged wherever it was allocated, which for a DM site goes beyond its seasonal contract."""
    if site.contract is None:
        return site
    days = allocated_days(site)
    return site._replace(start=days.start, end=days.end, seasonal_from=None, seasonal_to=None)


def _line(mprn: str, stretch: RatePeriod, pieces: Sequence[Piece]) -> Entry:
    shipper, network, rate = stretch.terms
    energy = sum((piece.kwh for piece in pieces), Fraction(0))
    kwh, basis = whole_kwh(energy), describe(stretch.site, stretch.soq, pieces, energy)
    start, end = stretch.days.start, stretch.days.end
    return Entry(
        shipper, network, mprn, CODE, start, end, kwh, rate, whole_pence(kwh * rate), "", stretch.formula, basis
    )

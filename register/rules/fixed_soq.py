"""The SOQ on which a site that is not daily metered is charged."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from register.rules.euc import derived_soq
from register.rules.registration import RegistrationPeriod, load_factor_year

LoadFactors = Mapping[tuple[int, str, str], Decimal]
"""By gas year, LDZ and EUC."""


def fixed_soq_of(
    site: RegistrationPeriod, day: date, ldz: str, factors: LoadFactors
) -> tuple[int | None, Decimal | None]:
    """The SOQ that was given, or else the one that its load factor gives, with that factor. None if it is missing."""
    if site.fixed_soq is not None:
        return site.fixed_soq, None
    factor = factors.get((load_factor_year(site, day), ldz, site.fixed_euc))
    return derived_soq(site.charging_aq, factor) if factor else None, factor

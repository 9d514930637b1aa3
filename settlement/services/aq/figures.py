"""The EUC and SOQ that go with an AQ, old and new, for a calculation and a correction alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, Self

from common.calendar import gas_year
from common.periods import DAY
from register.models import Registration, SoqPeriod
from register.rules.euc import derived_soq, euc_for
from register.rules.registration import RegistrationPeriod, registration_on
from register.services.sites.registrations import by_site, load_factors, registrations_of, zones
from settlement.rules.aq.aq import NoAq


@dataclass(frozen=True)
class Figures:
    """What the register holds of a chunk of sites. The methods give fields of an `AqResult`."""

    standings: Mapping[str, Sequence[RegistrationPeriod]]
    soqs: Mapping[str, Sequence[tuple[date, int]]]
    factors: Mapping[tuple[int, str, str], Decimal]
    ldzs: Mapping[str, str]
    """By exit zone."""

    @classmethod
    def of(cls, mprns: Sequence[str]) -> Self:
        return cls(
            registrations_of(Registration.objects.filter(site__in=mprns)),
            by_site(SoqPeriod.objects.filter(site__in=mprns), ("start", "soq"), tuple),
            load_factors(),
            {zone: ldz for zone, (ldz, _) in zones().items()},
        )

    def registration(self, mprn: str, day: date) -> RegistrationPeriod:
        """A site that is registered later is given its first registration."""
        return registration_on(self.standings[mprn], day) or self.standings[mprn][0]

    def old(self, mprn: str, day: date) -> dict[str, Any]:
        """As they are on the eve of `day`. The SOQ is blank if its load factor is missing."""
        eve = day - DAY
        site = self.registration(mprn, eve)
        factor = self.factors.get((gas_year(eve), self.ldzs[site.exit_zone], site.euc))
        soq = self._booked(mprn, eve) if site.is_dm else factor and derived_soq(site.aq, factor)
        return {"old_aq": site.aq, "old_euc": site.euc, "old_soq": soq}

    def new(self, mprn: str, day: date, aq: int) -> dict[str, Any]:
        """AQ BRD 8.8: a DM site keeps the SOQ that its shipper nominated, and any other's is derived. Raises `NoAq`."""
        site = self.registration(mprn, day)
        euc, ldz, year = euc_for(aq, site.sector, site.euc), self.ldzs[site.exit_zone], gas_year(day)
        if site.is_dm:
            return {"new_aq": aq, "euc": euc, "soq": self._booked(mprn, day)}
        if (factor := self.factors.get((year, ldz, euc))) is None:
            raise NoAq("MISSING_LOAD_FACTOR", f"LDZ {ldz} has no load factor for EUC {euc} in gas year {year}.")
        return {"new_aq": aq, "euc": euc, "soq": derived_soq(aq, factor), "load_factor": factor}

    def _booked(self, mprn: str, day: date) -> int | None:
        return next((soq for start, soq in reversed(self.soqs.get(mprn, ())) if start <= day), None)

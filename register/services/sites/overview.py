"""Sites' registrations on a day, and finding them, at a cost that does not grow with the register."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from django.db.models import Q

from register.models import LoadFactor, Registration, SoqPeriod
from register.rules.fixed_soq import fixed_soq_of
from register.rules.registration import RegistrationPeriod, registration_on
from register.services.sites.registrations import registrations_of, zones
from register.services.sites.search import with_words


@dataclass(frozen=True)
class Overview:
    """A site that is not registered until a later day is shown with its first registration."""

    standing: RegistrationPeriod
    day: date
    is_future: bool
    ldz: str
    network: str
    capacity: SoqPeriod | None
    """Of a DM site."""
    fixed_soq: int | None
    """Of any other, unless its load factor is missing."""

    @property
    def soq(self) -> int | None:
        return self.capacity.soq if self.capacity else self.fixed_soq


def overviews(mprns: Iterable[str], as_of: date) -> dict[str, Overview]:
    """For a page of sites. One whose every row was voided is left out."""
    mprns = list(mprns)
    registrations = {
        mprn: registration_on(found, as_of) or found[0]
        for mprn, found in registrations_of(Registration.objects.filter(site__in=mprns, end__gt=as_of)).items()
    }
    days = {mprn: max(as_of, registration.start) for mprn, registration in registrations.items()}
    periods = SoqPeriod.objects.filter(site__in=list(registrations), end__gt=as_of)
    capacities = {period.site_id: period for period in periods if days[period.site_id] in period.period}
    places = zones()
    wanted = LoadFactor.objects.filter(euc__in={registration.fixed_euc for registration in registrations.values()})
    factors = {(one.gas_year, one.ldz_id, one.euc): one.load_factor for one in wanted}
    found = {}
    for mprn, registration in registrations.items():
        ldz, network = places[registration.exit_zone]
        fixed, _ = fixed_soq_of(registration, days[mprn], ldz, factors)
        found[mprn] = Overview(registration, days[mprn], days[mprn] > as_of, ldz, network, capacities.get(mprn), fixed)
    return found


def matching(term: str, path: str = "site") -> Q:
    """Sites whose MPRN starts with these digits, or else whose name or postcode has these words, now or before."""
    term = term.replace("\0", "")
    digits = "".join(term.split())
    if re.fullmatch("[0-9]+", digits):
        # A range uses the index on both databases, which LIKE does not on SQLite. A colon sorts just after 9.
        return Q(**{f"{path}__gte": digits, f"{path}__lt": f"{digits}:"})
    return with_words(term, path)

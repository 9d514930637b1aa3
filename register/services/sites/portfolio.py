"""A shipper's sites, with the capacity that each had on the last day that it may see."""

from collections import defaultdict
from collections.abc import Sequence

from register.models import Registration, SoqPeriod
from register.rules.fixed_soq import fixed_soq_of
from register.rules.registration import RegistrationPeriod
from register.services.access.visibility import ShipperScope
from register.services.sites.registrations import load_factors

LEVELS = ("soq", "charged_soq", "cap", "shq")


def describe(sites: Sequence[Registration], sight: ShipperScope) -> None:
    """Give each of `sight.sites()` its `held`, `spell`, `as_at` and levels, in the same few queries for any number."""
    mprns = [site.site_id for site in sites]
    tenures, factors = sight.tenures(mprns), load_factors()
    periods = defaultdict(list)
    for period in SoqPeriod.objects.filter(site__in=mprns):
        periods[period.site_id].append(period)
    for site in sites:
        day = min(sight.gas_day, site.period.last)
        if booked := next((period for period in periods[site.site_id] if day in period.period), None):
            levels = {name: getattr(booked, name) for name in LEVELS}
        else:
            registration = RegistrationPeriod._make(
                site.serializable_value(name) for name in RegistrationPeriod._fields
            )
            fixed, _ = fixed_soq_of(registration, day, site.ldz_id, factors)
            levels = dict.fromkeys(LEVELS) | {"soq": fixed, "charged_soq": fixed}
        spell = next((period for period in tenures[site.site_id].periods if day in period), site.period)
        vars(site).update(levels, held=day == sight.as_of, spell=spell, as_at=day)


def with_history(mprn: str, sight: ShipperScope) -> Registration:
    site = sight.site(mprn)
    describe([site], sight)
    vars(site).update(
        soq_history=sight.clipped(mprn, SoqPeriod.objects.filter(site=mprn).order_by("start")),
        registrations=list(sight.registrations().filter(site=mprn).order_by("start")),
    )
    return site

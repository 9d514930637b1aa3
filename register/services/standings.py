"""Keeps each site's stored standings in step with its changes, and reads them back for the rules."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any, TypeVar

from django.db.models import Q, QuerySet

from common import db
from register.models import ExitZone, LoadFactor, Registration, SupplyPoint, SupplyPointChange
from register.models.sites import AqChange
from register.rules.standing import Change, Gap, NewAq, Standing, gaps, resolve

T = TypeVar("T")

Sites = Q
"""Some sites, as a filter for any model that has a `site`."""


def site_ranges(size: int) -> list[tuple[str, str]]:
    """The register cut into runs of `size` sites: the first MPRN of each, and of the next or else blank."""
    firsts = [""]
    later = SupplyPoint.objects.order_by("mprn").values_list("mprn", flat=True)
    while found := list(later.filter(mprn__gte=firsts[-1])[size : size + 1]):
        firsts += found
    return list(zip(firsts, [*firsts[1:], ""], strict=True))


def sites_between(first: str, end: str) -> Sites:
    return Q(site__gte=first, site__lt=end) if end else Q(site__gte=first)


def by_site(queryset: QuerySet[Any], fields: Iterable[str], make: Callable[[Any], T]) -> dict[str, list[T]]:
    """Each site's rows, in the order of their first field."""
    fields = list(fields)
    found = defaultdict(list)
    for row in db.fetch(queryset.order_by("site_id", fields[0]).values_list("site_id", *fields)):
        found[row[0]].append(make(row[1:]))
    return dict(found)


def standings_of(registrations: QuerySet[Registration]) -> dict[str, list[Standing]]:
    return by_site(registrations, Standing._fields, Standing._make)


def new_aqs(mprns: Iterable[str]) -> dict[str, list[NewAq]]:
    return by_site(AqChange.objects.filter(site__in=mprns), NewAq._fields, NewAq._make)


def zones() -> dict[str, tuple[str, str]]:
    """The LDZ and network of each exit zone."""
    return {zone: (ldz, network) for zone, ldz, network in ExitZone.objects.values_list("code", "ldz", "ldz__network")}


def load_factors() -> dict[tuple[int, str, str], Decimal]:
    """By gas year, LDZ and EUC."""
    rows = LoadFactor.objects.values_list("gas_year", "ldz", "euc", "load_factor")
    return {(year, ldz, euc): factor for year, ldz, euc, factor in rows}


def registered(mprns: Iterable[str]) -> set[str]:
    return {
        mprn
        for chunk in db.chunked(mprns)
        for (mprn,) in db.fetch(Registration.objects.filter(site__in=chunk).values_list("site"))
    }


def restand(mprns: Iterable[str]) -> dict[str, list[Gap]]:
    """Rewrite these sites' registrations, and return the gaps of those whose changes do not describe a site."""
    places = zones()
    faulty = {}
    for chunk in db.chunked(mprns):
        rows, aqs = [], new_aqs(chunk)
        for mprn, changes in by_site(
            SupplyPointChange.objects.filter(site__in=chunk), Change._fields, Change._make
        ).items():
            if found := gaps(changes):
                faulty[mprn] = found
            else:
                standings = resolve(changes, aqs.get(mprn, ()))
                rows += [(mprn, *places[standing.exit_zone], *standing) for standing in standings]
        known = {mprn for (mprn,) in db.fetch(SupplyPoint.objects.filter(mprn__in=chunk).values_list("mprn"))}
        db.insert_rows(SupplyPoint, ["mprn"], [(mprn,) for mprn in chunk if mprn not in known])
        Registration.objects.filter(site__in=known).delete()
        db.insert_rows(Registration, ["site", "ldz", "network", *Standing._fields], rows)
    return faulty

"""Keeps each site's stored registrations in step with its changes, and reads them back for the rules."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from decimal import Decimal
from typing import Any, TypeVar

import polars as pl
from django.db.models import Q, QuerySet

from common import columns, db
from common.discrepancies import Discrepancy, discrepancies
from register.models import ExitZone, LoadFactor, Registration, SupplyPoint, SupplyPointChange
from register.models.sites import AqChange
from register.rules.new_sites_bulk import first_registrations
from register.rules.registration import MissingValue, NewAq, RegisterChange, RegistrationPeriod, missing_values, resolve

T = TypeVar("T")

_SITES_AT_ONCE = 50_000
_FIELDS = ("site", *RegistrationPeriod._fields, "ldz", "network")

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


def registrations_of(registrations: QuerySet[Registration]) -> dict[str, list[RegistrationPeriod]]:
    return by_site(registrations, RegistrationPeriod._fields, RegistrationPeriod._make)


def new_aqs(mprns: Iterable[str]) -> dict[str, list[NewAq]]:
    return by_site(AqChange.objects.filter(db.among("site", list(mprns))), NewAq._fields, NewAq._make)


def zones() -> dict[str, tuple[str, str]]:
    """The LDZ and network of each exit zone."""
    return {zone: (ldz, network) for zone, ldz, network in ExitZone.objects.values_list("code", "ldz", "ldz__network")}


def load_factors() -> dict[tuple[int, str, str], Decimal]:
    """By gas year, LDZ and EUC."""
    rows = LoadFactor.objects.values_list("gas_year", "ldz", "euc", "load_factor")
    return {(year, ldz, euc): factor for year, ldz, euc, factor in rows}


def registered(mprns: Iterable[str]) -> set[str]:
    return set(registered_among(pl.Series(list(mprns), dtype=pl.String)))


def registered_among(mprns: pl.Series) -> pl.Series:
    found = [
        db.fetch_frame(Registration.objects.filter(db.among("site", chunk)), {"site": pl.String})["site"]
        for chunk in db.chunked(mprns.drop_nulls().unique().sort(), _SITES_AT_ONCE)
    ]
    return pl.concat([mprns.clear(), *found])


def refresh_registrations(mprns: Iterable[str]) -> dict[str, list[MissingValue]]:
    """Rewrite these sites' registrations, and return the gaps of those whose changes do not describe a site."""
    faulty: dict[str, list[MissingValue]] = {}
    for chunk in db.chunked(mprns):
        rows, gaps = _resolved(chunk)
        faulty |= gaps
        known = _known(chunk)
        db.insert_rows(SupplyPoint, ["mprn"], [(mprn,) for mprn in chunk if mprn not in known])
        Registration.objects.filter(db.among("site", chunk)).delete()
        db.insert_rows(Registration, _FIELDS, rows)
    return faulty


def wrong_registrations(mprns: list[str]) -> Iterator[Discrepancy]:
    """What `refresh_registrations` would change at a chunk of sites."""
    rows = _resolved(mprns)[0]
    stored = db.fetch(Registration.objects.filter(db.among("site", mprns)).values_list(*_FIELDS))
    yield from discrepancies(Registration, "The registration of {} from {}", _FIELDS[2:], stored, rows)
    for mprn in sorted({row[0] for row in rows} - _known(mprns)):
        yield Discrepancy(mprn, f"{mprn} is missing from the list of supply points.")


def _resolved(mprns: list[str]) -> tuple[list[tuple[Any, ...]], dict[str, list[MissingValue]]]:
    places, aqs, rows, faulty = zones(), new_aqs(mprns), [], {}
    stored = SupplyPointChange.objects.filter(db.among("site", mprns))
    for mprn, changes in by_site(stored, RegisterChange._fields, RegisterChange._make).items():
        if found := missing_values(changes):
            faulty[mprn] = found
        else:
            rows += [(mprn, *one, *places[one.exit_zone]) for one in resolve(changes, aqs.get(mprn, ()))]
    return rows, faulty


def register_new_sites(changes: pl.DataFrame) -> set[str]:
    """Register in bulk the new sites that have one valid row among these, just stored. Gives their MPRNs."""
    if not columns.is_worthwhile(changes.height):
        return set()
    changes = changes.filter(pl.col("site").is_unique() & ~pl.col("site").is_in(list(_known(changes["site"]))))
    places = zones()
    registrations = columns.by_distinct(
        first_registrations(changes), ["exit_zone"], places.get, ldz=pl.String, network=pl.String
    )
    db.insert_frame(SupplyPoint, registrations.select(mprn="site"))
    db.insert_frame(Registration, registrations)
    return set(registrations["site"].to_list())


def _known(mprns: Collection[str]) -> set[str]:
    return {mprn for (mprn,) in db.fetch(SupplyPoint.objects.filter(db.among("mprn", mprns)).values_list("mprn"))}

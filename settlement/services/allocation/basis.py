"""Keeps each site's allocation basis in step with the register, from the first time that anything is settled."""

from collections.abc import Iterable, Iterator
from datetime import date

import polars as pl
from django.db import connection

from common import db
from common.columns import without
from common.discrepancies import Discrepancy, discrepancies
from common.periods import FOREVER, Period, runs_of
from register.models import Registration
from register.models.derived import LIVE_ON_LDZ
from register.rules.registration_bulk import IS_LIVE_ON_LDZ
from register.services.sites.batches import Batch
from register.services.sites.registrations import by_site, registrations_of, zones
from settlement.models.allocations import AllocationBasis, SettledDay
from settlement.rules.allocation.basis import Span, merged, revised, spans_of

FIELDS = ("site", *Span._fields)


def closed_days(within: Period | None = None) -> dict[str, list[Period]]:
    """The runs of days that have closed out in each LDZ."""
    closed = SettledDay.objects.closed().order_by("ldz_id", "gas_day")
    if within is not None:
        closed = closed.filter(gas_day__gte=within.start, gas_day__lt=within.end)
    days: dict[str, list[date]] = {}
    for ldz, day in db.fetch(closed.values_list("ldz", "gas_day")):
        days.setdefault(ldz, []).append(day)
    return {ldz: runs_of(own) for ldz, own in days.items()}


def begin() -> None:
    """Copy the register, if that has not been done. The caller holds the lock on facts."""
    if _begun():
        return
    # Without a seasonal contract, a live site's spans are just its registrations, and the database can copy those.
    plain = Registration.objects.filter(LIVE_ON_LDZ, seasonal_from=None)
    select, params = plain.values_list(*FIELDS).query.sql_with_params()
    columns = ", ".join(db.column_of(AllocationBasis, field) for field in FIELDS)
    with connection.cursor() as cursor:
        cursor.execute(f"INSERT INTO {AllocationBasis._meta.db_table} ({columns}) {select}", params)
        db.analyse(AllocationBasis, cursor.rowcount)
    _rewrite(sorted(set(Registration.objects.exclude(seasonal_from=None).values_list("site", flat=True))))


def refresh(mprns: Iterable[str]) -> None:
    """Bring these sites' open days into line with their registrations. The caller holds the lock on facts."""
    if _begun():
        _rewrite(mprns)


def append_aqs(new_aqs: pl.DataFrame) -> None:
    """As `refresh`, given the registrations that start with a month's new AQs."""
    if _begun():
        _rewrite(without(new_aqs, _append(new_aqs))["site"])


def _append(new: pl.DataFrame) -> pl.DataFrame:
    """End each site's basis where its new AQ starts, and add the next. Gives the sites for which that is enough."""
    day = new["start"][0]
    closed = SettledDay.objects.closed().filter(gas_day__gte=day).values_list("ldz", flat=True).distinct()
    is_open = ~pl.col("ldz").is_in(list(closed))
    new = new.filter(is_open, IS_LIVE_ON_LDZ, pl.col("seasonal_from").is_null())
    schema = {"site": pl.String, "start": pl.Date, "ldz": pl.String, "aq": pl.Int64}
    before = Batch(new["site"]).fetch(AllocationBasis.objects.filter(end__gte=day), schema)
    # An AQ that has not moved may go on in the same span.
    new = without(new, before.join(new, on=("site", "aq"), how="semi"))
    new = without(new, before.filter(~is_open))
    replaced = before.filter(pl.col("start") >= day).join(new, on="site", how="semi")
    AllocationBasis.objects.filter(db.among("site", replaced["site"]), start__gte=day).delete()
    AllocationBasis.objects.filter(db.among("site", new["site"]), end__gt=day).update(end=day)
    db.insert_frame(AllocationBasis, new.with_columns(end=FOREVER).select(FIELDS))
    return new


def _begun() -> bool:
    return AllocationBasis.objects.exists() or SettledDay.objects.exists()


def wrong_bases(mprns: list[str]) -> Iterator[Discrepancy]:
    """What `refresh` would change. A closed day's basis is itself the record, which the energy balance checks."""
    for before, after in _revisions(mprns) if _begun() else ():
        for mprn, spans in after.items():
            stored = merged(before.get(mprn, ()))
            if stored != spans:
                rows = ([(mprn, *span) for span in own] for own in (stored, spans))
                found = list(discrepancies(AllocationBasis, "The allocation basis of {} from {}", FIELDS[2:], *rows))
                yield from found or [Discrepancy(mprn, f"{mprn} has two allocation bases for the same days.")]


def _revisions(mprns: Iterable[str]) -> Iterator[tuple[dict[str, list[Span]], dict[str, list[Span]]]]:
    """For each chunk, the sites' bases as they are stored and as they should be."""
    closed, ldzs = closed_days(), {zone: ldz for zone, (ldz, _) in zones().items()}
    for chunk in db.chunked(mprns):
        before = by_site(AllocationBasis.objects.filter(site__in=chunk), Span._fields, Span._make)
        registrations = registrations_of(Registration.objects.filter(site__in=chunk))
        after = {
            mprn: revised(before.get(mprn, ()), spans_of(registrations.get(mprn, ()), ldzs), closed) for mprn in chunk
        }
        yield before, after


def _rewrite(mprns: Iterable[str]) -> None:
    for before, after in _revisions(mprns):
        changed = [mprn for mprn in after if after[mprn] != before.get(mprn, [])]
        AllocationBasis.objects.filter(site__in=[mprn for mprn in changed if mprn in before]).delete()
        db.insert_rows(AllocationBasis, FIELDS, [(mprn, *span) for mprn in changed for span in after[mprn]])

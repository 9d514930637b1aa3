"""Estimates for the DM sites that have no quantity on a gas day (UNC 0432, Products 1 and 2)."""

from collections.abc import Collection, Iterable
from datetime import date
from typing import Any

import polars as pl
from django.contrib.auth.models import User
from django.db import connection
from django.db.models import BigIntegerField, Case, Exists, F, OuterRef, Q, QuerySet, Subquery, Value, When
from django.db.models.functions import Coalesce

from common import db
from common.calendar import DAYS_IN_YEAR
from common.models import Load
from common.periods import DAY
from common.services.loading import LoadResult, changing_facts
from common.services.storing import store
from common.text import show_day
from register.models import Registration
from register.models.derived import DAILY_METERED, LIVE, NOT_CLASS_4, NOT_LIVE_ON_LDZ
from register.services.sites.registrations import Sites
from settlement.models.quantities import Basis, DailyQuantity

SITES_AT_ONCE = 200_000
ALL = Q()
WEEK = DAY * 7
ESTIMATED_HERE = (Basis.WEEK_BEFORE, Basis.AQ, Basis.OUT_OF_CONTRACT)


def _quantity_on(day: date) -> QuerySet[DailyQuantity]:
    return DailyQuantity.objects.filter(site=OuterRef("site"), gas_day=day)


def _live_dm_sites(day: date) -> QuerySet[Registration]:
    return Registration.objects.on(day).filter(NOT_CLASS_4, LIVE, DAILY_METERED)


def without_quantity(day: date) -> QuerySet[Registration]:
    """The live DM sites of which nothing is known for the day."""
    return _live_dm_sites(day).filter(~Exists(_quantity_on(day)))


def with_estimates(sites: QuerySet[Registration], day: date) -> QuerySet[Any]:
    """Each site with the `kwh` that stands in for a missing figure, and its `basis`: D−7, or else AQ ÷ 365."""
    week_before = _quantity_on(day - WEEK)
    # Otherwise a seasonal site's last week would repeat for ever [reading].
    out_of_contract = Q(seasonal_from__gt=day) | Q(seasonal_to__lt=day)
    flat_share = (2 * F("aq") + DAYS_IN_YEAR) / (2 * DAYS_IN_YEAR)  # Half up, in whole numbers.
    return sites.annotate(
        kwh=Case(
            When(out_of_contract, then=0),
            default=Coalesce(Subquery(week_before.values("kwh")), flat_share, output_field=BigIntegerField()),
            output_field=BigIntegerField(),
        ),
        basis=Case(
            When(out_of_contract, then=Value(Basis.OUT_OF_CONTRACT.value)),
            When(Exists(week_before), then=Value(Basis.WEEK_BEFORE.value)),
            default=Value(Basis.AQ.value),
        ),
    )


def bring_up_to_date(day: date, ldzs: Collection[str], unknown: Iterable[str], user: User | None = None) -> None:
    """Revise an open day's estimates, and make those that it lacks. The caller holds the lock on facts.

    `unknown` are the sites with a share of an LDZ's gas that have no quantity, or only one that was estimated here.
    """
    apart = _live_dm_sites(day).filter(NOT_LIVE_ON_LDZ).values_list("site", flat=True)
    for chunk in db.chunked(sorted({*unknown, *apart}), SITES_AT_ONCE):
        revise_estimates(day, ldzs, user, db.among("site", chunk))
        estimate_missing(day, ldzs=ldzs, user=user, among=db.among("site", chunk))


def estimate_missing(
    day: date, *, ldzs: Collection[str] | None = None, user: User | None = None, among: Sites = ALL
) -> int:
    """Estimate each missing quantity, and return how many there were.

    D−7 may itself be an estimate, so take days in order. An estimate does not ratchet, so no site is replayed.
    """
    if ldzs is not None and not ldzs:
        return 0
    sites = without_quantity(day) if ldzs is None else without_quantity(day).filter(ldz__in=ldzs)
    sites = sites.filter(among)
    select, params = with_estimates(sites, day).values_list("site", "kwh", "basis").query.sql_with_params()
    with changing_facts():
        if not sites.exists():
            return 0
        load = Load.objects.create(kind="quantities", source=f"Estimates for {show_day(day)}", user=user)
        with connection.cursor() as cursor:
            cursor.execute(
                f"INSERT INTO {DailyQuantity._meta.db_table} (mprn, kwh, basis, gas_day, estimated, load_id) "
                f"SELECT missing.*, %s, %s, %s FROM ({select}) missing",
                [day, True, load.pk, *params],
            )
            load.added = cursor.rowcount
        load.save()
    return load.added


def revise_estimates(day: date, ldzs: Collection[str], user: User | None = None, among: Sites = ALL) -> None:
    """Work an open day's estimates again, as D−7 or the AQ may have changed. The caller holds the lock on facts."""
    held = _quantity_on(day).filter(basis__in=ESTIMATED_HERE)
    sites = with_estimates(_live_dm_sites(day).filter(among, Exists(held), ldz__in=ldzs), day)
    stale = sites.filter(~Exists(held.filter(kwh=OuterRef("kwh"), basis=OuterRef("basis"))))
    if rows := list(stale.values_list("site", "kwh", "basis")):
        frame = pl.DataFrame(rows, {"site": pl.String, "kwh": pl.Int64, "basis": pl.String}, orient="row")
        load = Load.objects.create(kind="quantities", source=f"Estimates for {show_day(day)}, revised", user=user)
        store(
            DailyQuantity, frame.with_columns(gas_day=day, estimated=True, row=0), ("site", "gas_day"), LoadResult(load)
        )
        load.save()

"""The `nominations` file."""

import polars as pl
from django.db.models import Exists, OuterRef

from common.intake import Column, Layout, Table, cells
from common.resources import FactResource
from common.services.loading import FileKind, LoadResult, register
from common.services.storing import store
from common.text import count_of, some_of
from register.models import Registration
from register.resources.checks import known_sites
from register.resources.supply_points import MAX_DAILY_KWH
from register.rules.registration import DM_CLASSES
from settlement.models.nominations import Nomination

LAYOUT = Layout(
    "nominations",
    (
        Column("mprn", cells.Mprn()),
        Column("gas_day", cells.Day()),
        Column("kwh", cells.Whole(0, MAX_DAILY_KWH), aliases=("nomination",), help="What the site expects to take."),
    ),
    key=("mprn", "gas_day"),
)


def _apply(table: Table, intake: LoadResult) -> None:
    known_sites(table.rejected, intake)
    frame = known_sites(table.frame, intake).rename({"mprn": "site"})
    if intake.faults:
        return
    written = store(Nomination, frame, ["site", "gas_day"], intake).written
    if written.is_empty():
        return
    dm = Registration.objects.filter(
        site=OuterRef("site"), start__lte=OuterRef("gas_day"), end__gt=OuterRef("gas_day"), product_class__in=DM_CLASSES
    )
    days = written.select(pl.col("gas_day").min().alias("first"), pl.col("gas_day").max()).row(0)
    stray = Nomination.objects.filter(~Exists(dm), load=intake.load, gas_day__range=days)
    if sites := list(stray.values_list("site", flat=True)):
        intake.warnings.append(
            f"Stored but not used: {count_of(len(sites), 'nomination')} for days on which the site is not registered "
            f"as daily metered ({some_of(sorted(set(sites)))})."
        )


def _voided(_: Nomination) -> None:
    """The next run takes D−7 in its place."""


NOMINATIONS = register(FileKind(LAYOUT, Nomination, _apply, _voided))


class NominationResource(FactResource):
    kind = NOMINATIONS

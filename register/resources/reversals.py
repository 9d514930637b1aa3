"""What follows when a load of the register's facts is undone."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

import polars as pl
from django.db.models import Exists, OuterRef, QuerySet

from common import db
from common.models import Fact
from common.services.storing import SITES_PER_BATCH
from common.services.undoing.reversals import NAMED, NOT_UNDONE, PUBLISHED, Undo, reversible
from common.services.undoing.rows import Reversed, references
from common.text import show_day
from register.models import Registration, SupplyPoint, SupplyPointChange
from register.models.shipper_changes import ShipperChange
from register.models.sites import AqChange
from register.resources.class_terms import CLASS_TERMS
from register.resources.load_factors import LOAD_FACTORS, announce_factors
from register.resources.parties import NETWORKS, SHIPPERS
from register.resources.service_terms import SERVICE_TERMS
from register.resources.supply_points import SUPPLY_POINTS
from register.services.sites.registrations import refresh_registrations
from register.signals import announce_registrations, supply_points_loaded

NEED_THEIR_SITE: list[Callable[[], QuerySet[Any]]] = [
    AqChange.objects.all,
    lambda: ShipperChange.objects.filter(state=ShipperChange.State.REQUESTED),
]
"""What keeps a site on the register, other than facts. The apps above add theirs."""


def require_sites(rows: Reversed, undo: Undo) -> None:
    """For a table whose rows each have a site."""
    lost = rows.stored().filter(~Exists(Registration.objects.filter(site=OuterRef("site"))))
    undo.refuse_for(lost, "{} would be at a site that is no longer registered", by=None)
    undo.stop_if_refused()


def _follow_sites(rows: Reversed, undo: Undo) -> None:
    _check_those_that_go(rows, undo)
    since = rows.earliest("site_id", "effective_from")
    for chunk in db.chunked(since, SITES_PER_BATCH):
        for mprn, (gap, *_) in list(refresh_registrations(chunk).items())[:NAMED]:
            needy = SupplyPointChange.objects.filter(site=mprn, effective_from=gap.day)
            undo.refuse_for(needy, f"{{}} would have no {gap.field.replace('_', ' ')} on {show_day(gap.day)}")
        undo.stop_if_refused()
        announce_registrations({mprn: since[mprn] for mprn in chunk})
        _announce_rows(rows, chunk, undo)


def _check_those_that_go(rows: Reversed, undo: Undo) -> None:
    gone = rows.removed().filter(~Exists(SupplyPointChange.objects.filter(site=OuterRef("site")))).values("site")
    if gone.exists():
        facts = [key.model._default_manager.all for key in references(SupplyPoint) if issubclass(key.model, Fact)]
        for found in (*facts, *NEED_THEIR_SITE):
            undo.refuse_for(found().filter(site__in=gone), "{} would be left without a registered site")
    undo.stop_if_refused()


def _announce_rows(rows: Reversed, mprns: Collection[str], undo: Undo) -> None:
    """A row that is put back is checked as it would be in a file. It has no row number, so no warning is passed on."""
    back = db.fetch_frame(rows.stored().filter(db.among("site", mprns)), {"site": pl.String, "effective_from": pl.Date})
    checked = replace(undo.result, faults=[], warnings=[])
    supply_points_loaded.send(None, rows=back.with_row_index("row"), intake=checked)
    for fault in checked.faults[:NAMED]:
        mprn, day = back.row(fault.row or 0)
        undo.refuse(f"The row of {mprn} for {show_day(day)} cannot be put back. {fault.cause.rstrip('.')}")


def _follow_load_factors(rows: Reversed, undo: Undo) -> None:
    announce_factors(rows.versions().values_list("gas_year", "ldz").distinct())


reversible(SHIPPERS)
reversible(NETWORKS)
reversible(CLASS_TERMS)
reversible(SERVICE_TERMS)
reversible(LOAD_FACTORS, _follow_load_factors)
reversible(SUPPLY_POINTS, _follow_sites)

NOT_UNDONE["The terms of UNC"] = NOT_UNDONE["The starting terms"] = PUBLISHED
NOT_UNDONE["Change of shipper "] = "Both shippers have been told of this change. Make another change of shipper"

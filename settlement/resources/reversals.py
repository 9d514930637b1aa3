"""What follows when a load of settlement's facts is undone."""

from datetime import date

import polars as pl
from django.db.models import Min, Q, QuerySet

from common.services.undoing.reversals import NOT_UNDONE, PUBLISHED, Undo, reversible
from common.services.undoing.rows import Reversed
from register.resources.reversals import NEED_THEIR_SITE, require_sites
from settlement.models.allocations import AllocationBasis
from settlement.models.aqs import AqCorrection
from settlement.models.quantities import FROM_READS, Basis
from settlement.resources.ldz_days import LDZ_DAYS
from settlement.resources.measurement_errors import MEASUREMENT_ERRORS
from settlement.resources.meters import METERS, follow_corrected_serials
from settlement.resources.nominations import NOMINATIONS
from settlement.resources.prices import PRICES
from settlement.resources.profiles import PROFILES, UIG_WEIGHTS
from settlement.resources.quantities import QUANTITIES
from settlement.resources.read_standards import READ_STANDARDS
from settlement.resources.reads import READS
from settlement.resources.tolerances import TOLERANCES, covers_every_aq
from settlement.services.allocation.basis import closed_days
from settlement.services.quantities import undoing as quantities
from settlement.services.reads import deriving
from settlement.services.reads import undoing as reads
from settlement.signals import calorific_values_loaded, demand_corrected, system_prices_loaded


def _follow_meters(rows: Reversed, undo: Undo) -> None:
    require_sites(rows, undo)
    written = dict(rows.written().values_list("id", "serial"))
    serials = [(serial, mprn, written[pk]) for pk, mprn, serial in rows.put_back().values_list("id", "site", "serial")]
    schema = dict.fromkeys(("serial", "site", "old_serial"), pl.String)
    follow_corrected_serials(pl.DataFrame(serials, schema, orient="row"))
    deriving.rederive(rows.earliest("site_id", "effective_from"), deriving.UNDONE)


def _follow_ldz_days(rows: Reversed, undo: Undo) -> None:
    if since := _first_difference(rows, "cwv", "sncwv"):
        demand_corrected.send(None, since=since)
    if since := _first_difference(rows, "cv"):
        calorific_values_loaded.send(None, since=since, as_of=undo.as_of)


def _first_difference(rows: Reversed, *figures: str) -> dict[str, date]:
    """The first day in each LDZ on which the undo changes one of these figures."""
    given = ~Q(**dict.fromkeys(figures))
    before, after = (
        set(side.filter(given).values_list("ldz", "gas_day", *figures))
        for side in (rows.written().exclude(history_type="-"), rows.put_back())
    )
    return dict(sorted((day[:2] for day in before ^ after), reverse=True))


def _follow_profiles(rows: Reversed, undo: Undo) -> None:
    demand_corrected.send(None, since=rows.earliest("ldz_id", "gas_day"))


def _follow_prices(rows: Reversed, undo: Undo) -> None:
    system_prices_loaded.send(None, since=rows.versions().aggregate(first=Min("gas_day"))["first"])


def _follow_tolerances(rows: Reversed, undo: Undo) -> None:
    if not covers_every_aq():
        undo.refuse("The earliest tolerances would have no top band")


def _on_closed_days() -> QuerySet[AllocationBasis]:
    closed = Q(pk__in=[])
    for ldz, runs in closed_days().items():
        for run in runs:
            closed |= Q(ldz=ldz, start__lt=run.end, end__gt=run.start)
    return AllocationBasis.objects.filter(closed)


reversible(TOLERANCES, _follow_tolerances)
reversible(READ_STANDARDS)
reversible(METERS, _follow_meters)
reversible(LDZ_DAYS, _follow_ldz_days)
reversible(
    READS,
    reads.follow,
    reads.pass_on_turns,
    key=("site", "read_date", "serial", "type"),
    unrecorded=("serial", "turns", "measured_from", "kwh"),
    kept=("serial",),
)
reversible(
    QUANTITIES,
    quantities.follow,
    derived=f"{{row}}.basis IN ({', '.join(repr(basis.value) for basis in FROM_READS)})",
    gives_way=f"{{row}}.basis <> {Basis.LOADED.value!r}",
)
reversible(NOMINATIONS, require_sites)
reversible(PROFILES, _follow_profiles)
reversible(UIG_WEIGHTS)
reversible(PRICES, _follow_prices)
reversible(MEASUREMENT_ERRORS)

NEED_THEIR_SITE += [_on_closed_days, AqCorrection.objects.all]
NOT_UNDONE["The starting tolerances"] = NOT_UNDONE["The standards of UNC"] = PUBLISHED
NOT_UNDONE["Estimates for "] = "Pawl would only estimate these days again. Load the true quantities"
NOT_UNDONE["Waiting reads, after "] = "These reads came in earlier loads, and were waiting. Void any that is wrong"

"""The `quantities` file."""

from datetime import date

import polars as pl
from django.utils import timezone

from common import clock
from common.errors import Refusal
from common.intake import Column, Layout, Table, cells
from common.resources import FactResource
from common.services.loading import FileKind, LoadResult, register
from common.services.storing import in_batches
from common.text import count_of, some_of
from register.resources.checks import known_sites
from register.resources.supply_points import MAX_DAILY_KWH
from register.signals import announce_charges
from settlement.models.quantities import FROM_READS, Basis, DailyQuantity
from settlement.services.held import quantities as held_quantities
from settlement.services.held import queue as held_queue
from settlement.services.quantities import arrivals
from settlement.services.quantities.quantities import KEY, soqs_near, store_quantities, stored_among
from settlement.services.reads import deriving

LAYOUT = Layout(
    "quantities",
    (
        Column("mprn", cells.Mprn()),
        Column("gas_day", cells.Day()),
        Column("kwh", cells.Whole(0, MAX_DAILY_KWH)),
        Column("estimated", cells.YesNo(), required=False, help="No when blank. An estimate does not ratchet."),
    ),
    key=("mprn", "gas_day"),
)
_WARNINGS = (
    "Left out: {estimates} for days that reads have measured ({sites}).",
    "Dated in the future: {quantities} ({sites}). Check the dates, and that these are not nominations.",
    "Stored but not billed: {quantities} for days on which the site was not registered as daily metered ({sites}).",
)


def _apply(table: Table, intake: LoadResult) -> None:
    known_sites(table.rejected, intake)
    frame = known_sites(table.frame, intake).rename({"mprn": "site"})
    if intake.faults:
        return
    odd: dict[str, list[pl.Series]] = {warning: [] for warning in _WARNINGS}
    as_of = intake.as_of or clock.today()
    for batch in in_batches(frame, "site", intake):
        if not intake.was_held:
            intake.changed_queue |= arrivals.note(batch, intake.sent_at or intake.load.at)
        for warning, rows in zip(_WARNINGS, _store(batch, intake, as_of), strict=True):
            odd[warning].append(rows["site"])
    held_queue.announce(intake, as_of)
    for warning, parts in odd.items():
        if count := len(sites := pl.concat(parts)):
            counted = {
                "estimates": count_of(count, "estimate"),
                "quantities": count_of(count, "quantity", "quantities"),
            }
            intake.warnings.append(warning.format(**counted, sites=some_of(sites.unique().sort().to_list())))


def _store(frame: pl.DataFrame, intake: LoadResult, as_of: date) -> tuple[pl.DataFrame, ...]:
    """Gives the rows that deserve each of `_WARNINGS`."""
    frame = frame.with_columns(pl.col("estimated").fill_null(False), basis=pl.lit(Basis.LOADED.value))
    metered = stored_among(frame.filter("estimated"), DailyQuantity.objects.filter(basis__in=FROM_READS))
    if metered.height:
        frame = frame.join(metered, on=KEY, how="anti")
        intake.load.unchanged += metered.height
    soqs = soqs_near(frame)
    frame = held_quantities.screen(frame, soqs, intake, as_of)
    early = frame.filter(pl.col("gas_day") > as_of)
    # A row that repeats what reads or an estimate gave, as an export does, leaves that day tied to its source.
    return metered, early, store_quantities(frame, intake, ["basis"], soqs).filter(pl.col("soq").is_null())


def _voided(quantity: DailyQuantity) -> None:
    if quantity.basis in FROM_READS:
        raise Refusal(
            "This quantity comes from meter reads. Replace or void a read, or correct the quantity.", code="depended_on"
        )
    arrivals.note(pl.DataFrame({"site": [quantity.site_id], "gas_day": [quantity.gas_day]}), timezone.now())
    since = {quantity.site_id: quantity.gas_day}
    deriving.rederive(since, deriving.FACTS_CHANGED)  # Reads may measure the day that it stood in for.
    announce_charges(since)


QUANTITIES = register(FileKind(LAYOUT, DailyQuantity, _apply, _voided))


class DailyQuantityResource(FactResource):
    kind = QUANTITIES

"""The `meters` file."""

from decimal import Decimal

import polars as pl
from django.db import IntegrityError, connection, transaction

from common.errors import Refusal
from common.intake import Column, Layout, Table, cells
from common.resources import FactResource
from common.services.loading import FileKind, LoadResult, register
from common.services.storing import earliest, store
from register.resources.checks import known_sites
from settlement.models.meters import SERIAL_LENGTH, Meter
from settlement.models.reads import MeterRead, QueuedRead
from settlement.rules.reads.metering import FACTOR_PLACES, MOST_DIALS, STANDARD_CORRECTION
from settlement.services.reads.deriving import rederive

_UNITS = {
    "m3": ("metric", "m", "cubic metres", "scm", "scmh"),
    "hcf": ("imperial", "i", "hundreds of cubic feet", "100ft3", "ccf"),
}
_DEFAULTS = {"multiplier": "1", "correction_factor": str(STANDARD_CORRECTION), "derives_reads": False}

LAYOUT = Layout(
    "meters",
    (
        Column("mprn", cells.Mprn()),
        Column("effective_from", cells.Day(), help="A later row with another serial is an exchange."),
        Column("serial", cells.Code(SERIAL_LENGTH)),
        Column("dials", cells.Whole(1, MOST_DIALS)),
        Column("units", cells.Choice(_UNITS), aliases=("unit",), help="hcf is hundreds of cubic feet."),
        Column(
            "multiplier", cells.Number(FACTOR_PLACES, Decimal("0.001"), 100_000), required=False, help="1 when blank."
        ),
        Column(
            "correction_factor",
            cells.Number(FACTOR_PLACES, Decimal("0.1"), 200),
            required=False,
            aliases=("conversion factor",),
            help=f"{STANDARD_CORRECTION} when blank.",
        ),
        Column("derives_reads", cells.YesNo(), required=False, help="Yes if a logger counts pulses. No when blank."),
    ),
    key=("mprn", "effective_from"),
)


def _apply(table: Table, intake: LoadResult) -> None:
    known_sites(table.rejected, intake)
    frame = known_sites(table.frame, intake).rename({"mprn": "site"})
    if intake.faults:
        return
    frame = frame.with_columns(pl.col(name).fill_null(default) for name, default in _DEFAULTS.items())
    stored = store(Meter, frame, ["site", "effective_from"], intake)
    try:
        follow_corrected_serials(stored.changed)
        rederive(earliest(stored.written, "site", "effective_from"), "A meter changed")
    except Refusal as refusal:
        intake.fault(None, "", "", str(refusal))


def follow_corrected_serials(changed: pl.DataFrame) -> None:
    """A mistyped serial is still the same meter, so its reads go with it."""
    corrected = changed.filter(pl.col("serial") != pl.col("old_serial")).select("serial", "site", "old_serial")
    if corrected.is_empty():
        return
    try:
        _rename(corrected.rows())
    except IntegrityError as error:
        raise Refusal(
            "A corrected serial would give one meter two reads on one date. Void one of them first."
        ) from error


@transaction.atomic
def _rename(rows: list[tuple[str, ...]]) -> None:
    with connection.cursor() as cursor:
        for table in (MeterRead._meta.db_table, QueuedRead._meta.db_table):
            still_named = (
                f"SELECT 1 FROM {Meter._meta.db_table} m WHERE m.mprn = {table}.mprn AND m.serial = {table}.serial"
            )
            cursor.executemany(
                f"UPDATE {table} SET serial = %s WHERE mprn = %s AND serial = %s AND NOT EXISTS ({still_named})",
                rows,
            )


def _voided(meter: Meter) -> None:
    rederive({meter.site_id: meter.effective_from}, "A meter was voided")


METERS = register(FileKind(LAYOUT, Meter, _apply, _voided))


class MeterResource(FactResource):
    kind = METERS

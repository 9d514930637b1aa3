"""The `measurement-errors` file."""

import polars as pl

from common.intake import Column, Layout, Table, cells
from common.resources import FactResource
from common.services.loading import FileKind, LoadResult, register
from common.services.storing import drop_faulty, store
from register.resources.checks import known_ldzs, known_shippers
from settlement.models.reconciliation import REFERENCE_LENGTH, MeasurementError
from settlement.services.allocation.settling import LONGEST_RANGE_DAYS

MOST_KWH = 10**11

LAYOUT = Layout(
    "measurement-errors",
    (
        Column("reference", cells.Code(REFERENCE_LENGTH)),
        Column("ldz", cells.Code()),
        Column("effective_from", cells.Day(), help="The first gas day that was measured wrongly."),
        Column("effective_to", cells.Day(), help="The last."),
        Column("kwh", cells.Whole(-MOST_KWH, MOST_KWH), help="True throughput less what was recorded, in all."),
        Column("shipper", cells.Code(), help="Whose gas it was, such as the NTS shrinkage provider."),
    ),
    key=("reference",),
)


def _apply(table: Table, intake: LoadResult) -> None:
    known_shippers(known_ldzs(table.rejected, intake), intake)
    frame = known_shippers(known_ldzs(table.frame, intake), intake)
    days = (pl.col("effective_to") - pl.col("effective_from")).dt.total_days()
    frame = drop_faulty(frame, days < 0, "effective_to", "The last day is before the first.", intake)
    frame = drop_faulty(frame, days > LONGEST_RANGE_DAYS, "effective_to", "That is more than ten years.", intake)
    if not intake.faults:
        store(MeasurementError, frame, LAYOUT.key, intake)


# Each Amendment run compares every error with what was billed, so nothing need be told of a change.
MEASUREMENT_ERRORS = register(FileKind(LAYOUT, MeasurementError, _apply, voided=lambda error: None))


class MeasurementErrorResource(FactResource):
    kind = MEASUREMENT_ERRORS

"""The `tolerances` file, and those of a new installation."""

from datetime import date

import polars as pl
from django.db.models import Min

from common.calendar import YEARS
from common.errors import Refusal
from common.intake import Column, Layout, Table, cells
from common.intake.values.measures import WholePercent
from common.resources import FactResource
from common.services.loading import FileKind, LoadResult, load_rows, register
from common.services.storing import drop_faulty, store
from settlement.models.meters import Tolerance
from settlement.rules.reads.tolerances import STARTING_VALUES

STARTS_ON = date(YEARS[0], 1, 1)
PERCENT = WholePercent(30_000, doubtful=0)
# An outer limit that was misread in the same way falls below the inner one.
INNER_PERCENT = WholePercent(30_000, doubtful=10)
_STARTING_COLUMNS = ("aq_up_to", "inner_percent", "outer_dm_percent", "outer_ndm_percent")

LAYOUT = Layout(
    "tolerances",
    (
        Column("effective_from", cells.Day(), help="Reads that are already accepted are not tested again."),
        Column("aq_up_to", cells.Whole(), blank=True, help="Blank for the top band."),
        Column("lower_percent", PERCENT, required=False, help="Less energy needs the override flag. 0 when blank."),
        Column("inner_percent", INNER_PERCENT, help="More energy needs the override flag. Write 150 for 150%."),
        Column("outer_dm_percent", PERCENT, help="The market breaker in Classes 1 and 2."),
        Column("outer_ndm_percent", PERCENT, help="The market breaker in Classes 3 and 4."),
    ),
    key=("effective_from", "aq_up_to"),
)


def _apply(table: Table, intake: LoadResult) -> None:
    frame, inner = table.frame.with_columns(pl.col("lower_percent").fill_null(0)), pl.col("inner_percent")
    cause = "The lower limit cannot be above the inner one."
    frame = drop_faulty(frame, pl.col("lower_percent") > inner, "lower_percent", cause, intake)
    for outer in ("outer_dm_percent", "outer_ndm_percent"):
        frame = drop_faulty(frame, pl.col(outer) < inner, outer, "An outer limit cannot be below the inner.", intake)
    store(Tolerance, frame, LAYOUT.key, intake)
    if not intake.faults and not covers_every_aq():
        intake.fault(None, "", "", "The earliest tolerances need a top band: add a row with aq_up_to blank.")


def covers_every_aq() -> bool:
    first = Tolerance.objects.aggregate(first=Min("effective_from"))["first"]
    return first is not None and Tolerance.objects.filter(effective_from=first, aq_up_to=None).exists()


def _voided(tolerance: Tolerance) -> None:
    if not covers_every_aq():
        raise Refusal("The first top band can be corrected, but not voided.", code="depended_on")


TOLERANCES = register(FileKind(LAYOUT, Tolerance, _apply, _voided))


class ToleranceResource(FactResource):
    kind = TOLERANCES


def install() -> None:
    if not Tolerance.objects.exists():
        rows: list[dict[str, object]] = [
            {"effective_from": STARTS_ON, **dict(zip(_STARTING_COLUMNS, row, strict=True))} for row in STARTING_VALUES
        ]
        load_rows(TOLERANCES, rows, source="The starting tolerances")

"""The `reads` file."""

from dataclasses import replace

import polars as pl
from django.db.models import F, Q

from common import clock, db
from common.intake import Column, Layout, Table, cells
from common.resources import FactResource
from common.services.loading import FileKind, LoadResult, register
from common.text import count_of
from settlement.models.meters import SERIAL_LENGTH
from settlement.models.reads import MeterRead, QueuedRead, ReadType, TransferRead
from settlement.rules.reads.metering import MOST_DIALS
from settlement.services.reads import deriving
from settlement.services.reads.loading import ReadLoader, receipt_on
from settlement.signals import energy_changed

MOST_INDEX = 10**MOST_DIALS - 1
MOST_TURNS = 99

# It has no key, because which meter a row is of depends on the register. Validation finds the rows that clash.
LAYOUT = Layout(
    "reads",
    (
        Column("mprn", cells.Mprn()),
        Column("read_date", cells.Day(), help="A read is taken as this gas day starts."),
        Column("index", cells.Whole(0, MOST_INDEX), aliases=("meter index", "read value")),
        Column("serial", cells.Code(SERIAL_LENGTH), required=False, help="Needed for the closing read of an exchange."),
        Column(
            "round_the_clock", cells.Whole(0, MOST_TURNS), required=False, help="Times through zero since the last."
        ),
        Column("override", cells.YesNo(), required=False, aliases=("override flag", "tolerance override")),
        Column(
            "type", cells.Choice({"actual": ("A",), "check": ("check read",)}), required=False, aliases=("read type",)
        ),
        Column("shipper", cells.Code(), required=False, help="Who sent it. By default, the shipper of the day."),
        Column("received_on", cells.Day(), required=False, help="For history. By default, today."),
    ),
    key=(),
)


def without_own_estimates(table: Table, shipper: str | None = None) -> tuple[Table, list[str]]:
    """The reads report lists Pawl's estimates at a change of shipper. Sent back, they are neither reads nor faults."""
    marked = [fault.row for fault in table.faults if fault.column == "type" and fault.value.lower() == "transfer"]
    rows = table.rejected.filter(pl.col("row").is_in(marked)).drop_nulls("mprn")
    estimates = TransferRead.objects.filter(Q(outgoing=shipper) | Q(incoming=shipper) if shipper else Q())
    made = {
        estimate
        for chunk in db.chunked(rows["mprn"].unique())
        for estimate in estimates.filter(site__in=chunk).values_list("site", "read_date", "index")
    }
    own = {row for row, *read in rows.select("row", "mprn", "read_date", "index").iter_rows() if tuple(read) in made}
    if not own:
        return table, []
    faults = [fault for fault in table.faults if fault.row not in own]
    table = replace(table, faults=faults, rejected=table.rejected.filter(~pl.col("row").is_in(list(own))))
    return table, [f"Left out: {count_of(len(own), 'estimate')} that Pawl made at a change of shipper."]


def _apply(table: Table, intake: LoadResult) -> None:
    table, warnings = without_own_estimates(table)
    intake.faults[:] = table.faults
    intake.warnings += warnings
    ReadLoader(intake, receipt_on(intake.as_of or clock.today())).take_table(table)


def _voided(read: MeterRead) -> None:
    same_meter = MeterRead.objects.filter(site=read.site_id, serial=read.serial, read_date__gte=read.read_date)
    later = same_meter.exclude(read_date=read.read_date, type=ReadType.ACTUAL).order_by("read_date", "type")
    # The next read now counts from the one before, so it takes over any turn of the dials.
    next_one = [found.pk for found in later[:1] if found.measured_from == read.read_date]
    MeterRead.objects.filter(pk__in=next_one).update(turns=F("turns") + read.turns)
    replacements = QueuedRead.objects.waiting().filter(
        mprn=read.site_id, read_date=read.read_date, serial__in=("", read.serial), type=read.type
    )
    replacements.update(closed_on=clock.today(), outcome=QueuedRead.Outcome.SUPERSEDED)
    deriving.rederive_site(read.site_id, read.read_date, "A read was voided")
    energy_changed.send(None, since={read.site_id: read.period.start})


READS = register(FileKind(LAYOUT, MeterRead, _apply, _voided))


class MeterReadResource(FactResource):
    kind = READS

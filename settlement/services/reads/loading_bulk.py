"""Stores the reads of a large load's ordinary sites, with no Python for a read."""

import polars as pl
from django.db import connection

from common import db
from common.columns import as_dict, without
from common.services.loading import ADDED, Change, LoadResult
from common.services.storing import SAMPLE_SIZE
from register.models import Registration, SoqPeriod
from register.services.sites.batches import Batch
from settlement.models.meters import Meter
from settlement.models.reads import MeterRead, QueuedRead
from settlement.rules.reads import validation_bulk
from settlement.rules.reads.meter_point import ReferenceData
from settlement.rules.reads.metering import Fitting
from settlement.rules.reads.validation import Receipt
from settlement.services.held.queue import sites_in_queue
from settlement.services.reads import deriving
from settlement.services.reads.gathering import SHOWN_FIELDS, STORED_FIELDS
from settlement.signals import energy_changed

READS_PER_SLICE = 50_000
_SITE = {"site": pl.String}


def load_in_bulk(sent: pl.DataFrame, intake: LoadResult, market: ReferenceData, receipt: Receipt) -> pl.DataFrame:
    """`sent` has whole sites, in order. Gives the rows that are left to be judged."""
    rows = sent.rename({"mprn": "site"}).sort("site", "read_date")
    mprns = rows["site"].unique(maintain_order=True)
    # A read that answers an entry in the queue has to close it.
    queued = QueuedRead.objects.open().filter(read_date__range=(rows["read_date"].min(), rows["read_date"].max()))
    if queued.exists():
        rows = without(rows, db.fetch_frame(queued.filter(db.among("mprn", mprns)).values_list("mprn"), _SITE))
    # And one may supersede a held change.
    rows = without(rows, pl.DataFrame({"site": list(sites_in_queue(mprns))}, _SITE))
    batch = Batch(mprns)
    reads = validation_bulk.linked(rows, _meters(batch))
    if reads.is_empty():
        return sent
    days = {"end__gte": reads["since"].min(), "start__lte": reads["read_date"].max()}
    stretches = batch.fetch(Registration.objects.filter(**days), validation_bulk.STRETCHES)
    soqs = batch.fetch(SoqPeriod.objects.filter(**days), validation_bulk.SOQS)
    reads = validation_bulk.accepted(reads, stretches, soqs, market, receipt)
    if reads.is_empty():
        return sent
    deriving.write_frame(validation_bulk.dm_days(reads), intake.load, newly_read=True)
    reads = reads.with_columns(load=pl.lit(intake.load.pk))
    db.insert_frame(MeterRead, reads.select("site", *(name for name in STORED_FIELDS if name != "replaced_on")))
    intake.load.added += reads.height
    intake.note_rows(reads["row"], ADDED)
    shown = reads.head(max(0, SAMPLE_SIZE - len(intake.sample))).select("row", "site", *SHOWN_FIELDS)
    intake.sample += [Change(read.pop("row"), None, read) for read in shown.to_dicts()]
    firsts = reads.select("site", "since").unique("site", keep="first", maintain_order=True)
    energy_changed.send(None, since=as_dict(firsts, "site", "since"), appended=True)
    return without(sent, firsts.rename({"site": "mprn"}), "mprn")


def _meters(batch: Batch) -> pl.DataFrame:
    """The last read takes one probe of an index, however long the site's history."""
    meters = Meter.objects.filter(batch.near).values("site", *Fitting._fields)
    select, params = meters.query.sql_with_params()
    table = MeterRead._meta.db_table
    last = f"FROM {table} WHERE mprn = m.site ORDER BY read_date DESC, serial DESC, type DESC LIMIT 1"
    if connection.vendor == "postgresql":
        join = f'LATERAL (SELECT read_date, serial, "index" {last}) r ON true'
    else:
        join = f"{table} r ON r.id = (SELECT id {last})"
    sql = f'SELECT m.*, r.read_date, r.serial, r."index" FROM ({select}) m LEFT JOIN {join}'
    return db.fetch_frame((sql, params), validation_bulk.METERS)

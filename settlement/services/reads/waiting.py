"""Judges the reads that were waiting, when what they lacked may have come."""

from collections import defaultdict
from datetime import date

from django.db.models import Count, QuerySet

from common import db
from common.models import Load
from common.services.loading import LoadResult
from settlement.models.reads import QueuedRead
from settlement.rules.reads.meter_point import Read
from settlement.rules.reads.validation import Receipt
from settlement.services.reads.deriving import in_chunks
from settlement.services.reads.loading import SENT_FIELDS, ReadLoader


def release(entries: QuerySet[QueuedRead], cause: str, as_of: date) -> None:
    """Each keeps its day of arrival, and is late only if it was then. The caller holds the lock on facts."""
    counts = list(entries.values_list("mprn").annotate(count=Count("*")).order_by("mprn"))
    if not counts:
        return
    load = Load.objects.create(kind="reads", source=f"Waiting reads, after {cause}")
    arrival = ReadLoader(LoadResult(load), Receipt(as_of), afresh=True)
    for sites, _ in in_chunks(counts):
        sent = defaultdict(list)
        # All of a site's go together, since one that waits for something else may come between them.
        waiting = QueuedRead.objects.waiting().filter(mprn__in=sites)
        # A load that a shipper's token made had no operator behind it.
        fields = ("mprn", "row", "load__user__token", *SENT_FIELDS, "late")
        for mprn, row, token, *values in db.fetch(waiting.values_list(*fields)):
            read = Read(*values)
            read.row, read.by_shipper = row, token is not None
            sent[mprn].append(read)
        arrival.take(sent)
    arrival.finish()
    if arrival.intake.is_kept:
        load.save()
    else:
        load.delete()

"""Judges the reads that were waiting, when what they lacked may have come."""

from collections import defaultdict
from datetime import date

from django.db.models import Count, QuerySet

from common import db
from common.models import Load
from common.periods import DAY
from common.services import effects
from common.services.loading import LoadResult
from settlement.models.reads import QueuedRead
from settlement.rules.reads.meter_point import Read
from settlement.rules.reads.validation import Receipt
from settlement.services.quantities import arrivals
from settlement.services.reads.deriving import in_chunks
from settlement.services.reads.loading import SENT_FIELDS, ReadLoader

OVERTAKEN = "The read was accepted. The kWh of the day before it were given while it waited, so those stand."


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
        keys = list(waiting.values_list("pk", flat=True))
        arrival.sent_at = arrivals.days_of_reads(waiting.values_list("mprn", "read_date", "load__at"))
        overtaken = _overtaken(waiting, arrival.sent_at)
        arrival.take(sent)
        QueuedRead.objects.filter(db.among("id", overtaken), outcome=QueuedRead.Outcome.ACCEPTED).update(
            reason=OVERTAKEN
        )
        _note_outcomes(keys, QueuedRead.objects.filter(mprn__in=sites, load=load, waiting=False))
    arrival.finish()
    arrivals.forget()
    if arrival.intake.is_kept:
        load.save()
    else:
        load.delete()


def _overtaken(waiting: QuerySet[QueuedRead], sent_at: arrivals.SentAt) -> list[int]:
    later = arrivals.loaded_since(sent_at)
    rows = waiting.values_list("pk", "mprn", "read_date") if later else ()
    return [pk for pk, mprn, read_date in rows if read_date and (mprn, read_date - DAY) in later]


def _note_outcomes(waited: list[int], rejected: QuerySet[QueuedRead]) -> None:
    if noted := effects.measurement():
        for chunk in db.chunked(waited):
            entries = QueuedRead.objects.filter(pk__in=chunk)
            noted.held_reads += entries.filter(outcome=QueuedRead.Outcome.HELD).count()
            accepted = entries.filter(outcome=QueuedRead.Outcome.ACCEPTED)
            noted.waiting_reads.update((shipper or "", True) for shipper in accepted.values_list("shipper", flat=True))
        noted.waiting_reads.update((shipper or "", False) for shipper in rejected.values_list("shipper", flat=True))

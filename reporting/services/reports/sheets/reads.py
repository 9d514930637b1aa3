"""The report of meter reads."""

from collections.abc import Iterator
from datetime import date
from heapq import merge
from typing import Any

from django.db.models import F, Q

from common.calendar import next_month
from common.export import Sheet
from reporting.services.reports.reports import Filters, Report, register
from settlement.models.reads import MeterRead, QueuedRead
from settlement.services.reads.transfers import current_estimates

_SENT = ("serial", "type", "round_the_clock", "override", "shipper", "received_on", "late")
COLUMNS = ("mprn", "read_date", "index", "status", "reason", "kwh", *_SENT, "measured_from", "replaced_on")


def reads(filters: Filters) -> Sheet:
    """Accepted reads, those still in the queue, and estimates at a change of shipper, by site and date."""
    month = Q(read_date__gte=filters.month, read_date__lt=next_month(filters.month)) if filters.month else Q()
    sources = (_accepted(filters, month), _queued(filters, month), _estimated(filters, month))
    return Sheet("reads", COLUMNS, merge(*sources, key=lambda row: (row[0], row[1] or date.min)))


def _accepted(filters: Filters, month: Q) -> Iterator[tuple[Any, ...]]:
    found = MeterRead.objects.filter(month, **filters.lookups(mprn="site", shipper="shipper"))
    # An exchange's closing read comes before the opening one, which measures nothing.
    found = found.order_by("site_id", "read_date", F("measured_from").asc(nulls_last=True))
    for row in found.values_list("site", *COLUMNS[1:3], *COLUMNS[5:]).iterator():
        yield *row[:3], "accepted", "", *row[3:]


def _queued(filters: Filters, month: Q) -> Iterator[tuple[Any, ...]]:
    found = QueuedRead.objects.open().filter(month, **filters.lookups(mprn="mprn", shipper="shipper"))
    found = found.order_by("mprn", F("read_date").asc(nulls_first=True), "pk")
    for waiting, code, reason, *row in found.values_list("waiting", "code", "reason", *COLUMNS[:3], *_SENT).iterator():
        yield *row[:3], "waiting" if waiting else "rejected", f"{code} {reason}", None, *row[3:], None, None


def _estimated(filters: Filters, month: Q) -> Iterator[tuple[Any, ...]]:
    whose = Q(outgoing=filters.shipper) | Q(incoming=filters.shipper) if filters.shipper else Q()
    found = current_estimates().filter(month, whose, **filters.lookups(mprn="site")).exclude(index=None)
    for one in found.order_by("site_id", "read_date").iterator():
        sent = (one.serial, "transfer", one.round_the_clock, False, one.incoming_id, None, False)
        yield (
            one.site_id,
            one.read_date,
            one.index,
            "estimated",
            one.explanation,
            one.kwh,
            *sent,
            one.measured_from,
            None,
        )


register(Report("reads", "Meter reads, accepted and rejected", ("month", "shipper", "mprn"), reads))

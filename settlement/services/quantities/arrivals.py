"""The later submission wins: a batch or a read that has waited leaves alone the days that were given meanwhile.

A quantity's own load cannot say when its day was last given. A row that repeats what is stored writes nothing, a void
leaves no row, and a batch is loaded long after it was sent. So arrivals are noted, but only while something waits.
"""

from collections.abc import Mapping
from datetime import date, datetime, timedelta

import polars as pl
from django.db.models import QuerySet
from django.utils import timezone

from common import db
from common.models import Job
from common.periods import DAY
from register.models import Registration
from settlement.models.quantities import QuantityArrival
from settlement.models.reads import QueuedRead

BATCH = "submit-quantities"
KEPT_DAYS = 30
KEY = ("site", "gas_day")
_SCHEMA = {"site": pl.String, "gas_day": pl.Date}

SentAt = Mapping[tuple[str, date], datetime]
"""When each site's day was given, by reads that have waited."""


def oldest_batch_kept() -> datetime:
    return timezone.now() - timedelta(days=KEPT_DAYS)


def note(days: pl.DataFrame, at: datetime) -> bool:
    """These sites' days were given at this moment. Says whether anything that waits may be overtaken by them."""
    if days.is_empty():
        return False
    awaited = _awaited(days.select(KEY), at)
    for rows in db.chunked(awaited.iter_rows()):
        QuantityArrival.objects.bulk_create(
            [QuantityArrival(site_id=mprn, gas_day=day, at=at) for mprn, day in rows],
            update_conflicts=True,
            unique_fields=KEY,
            update_fields=["at"],
        )
    return not awaited.is_empty()


def given_since(days: pl.DataFrame, at: datetime) -> pl.DataFrame:
    """Those of these sites' days that were given after this moment."""
    later = QuantityArrival.objects.filter(db.among("site", days["site"].unique()), at__gt=at)
    return days.join(db.fetch_frame(later.values_list(*KEY), _SCHEMA), on=KEY, how="semi")


def overtaken_reads(days: pl.DataFrame, sent_at: SentAt) -> pl.DataFrame:
    """Of the days that waiting reads measure, those that were given again since. The others are noted."""
    by_moment: dict[datetime, list[tuple[str, date]]] = {}
    for key in days.select(KEY).iter_rows():
        if key in sent_at:
            by_moment.setdefault(sent_at[key], []).append(key)
    overtaken = [pl.DataFrame(schema=_SCHEMA)]
    for at, keys in by_moment.items():
        measured = pl.DataFrame(keys, _SCHEMA, orient="row")
        overtaken.append(given_since(measured, at))
        note(measured.join(overtaken[-1], on=KEY, how="anti"), at)
    return pl.concat(overtaken)


def forget(ended: Job | None = None) -> None:
    """Drop the arrivals that nothing is waiting to be compared with."""
    if not _batches().exclude(pk=ended.pk if ended else 0).exists():
        QuantityArrival.objects.exclude(site__in=QueuedRead.objects.waiting().values("mprn")).delete()


def _batches() -> QuerySet[Job]:
    """Those that may yet be loaded. One that failed can be retried for as long as its file is kept."""
    return Job.objects.filter(kind=BATCH, state__in=(*Job.ACTIVE, Job.State.FAILED), created_at__gte=oldest_batch_kept())


def _awaited(days: pl.DataFrame, at: datetime) -> pl.DataFrame:
    found = [days.clear()]
    if shippers := {params["shipper"] for params in _batches().filter(created_at__lt=at).values_list("params", flat=True)}:
        held = Registration.objects.filter(db.among("site", days["site"].unique()), shipper__in=shippers)
        found.append(days.join(db.fetch_frame(held.values_list("site"), {"site": pl.String}), on="site", how="semi"))
    if (waiting := QueuedRead.objects.waiting()).exists():
        reads = db.fetch_frame(waiting.values_list("mprn", "read_date"), _SCHEMA)
        # A read bounds the day before its date, and the day after.
        either_side = pl.concat([reads, reads.with_columns(pl.col("gas_day") - DAY)])
        found.append(days.join(either_side, on=KEY, how="semi"))
    return pl.concat(found).unique().sort(KEY)

"""The later submission wins: a batch or a read that has waited leaves alone the days that were given meanwhile.

A quantity's own load cannot say when its day was last given. A row that repeats what is stored writes nothing, a void
leaves no row, and a batch is loaded long after it was sent. So arrivals are noted, but only while something waits.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date, datetime, timedelta

import polars as pl
from django.db.models import Exists, OuterRef, QuerySet
from django.utils import timezone

from common import db
from common.models import Job, Load
from common.periods import DAY
from register.models import Registration
from settlement.models.quantities import Basis, DailyQuantity, QuantityArrival
from settlement.models.reads import QueuedRead
from settlement.services.quantities.quantities import KEY, stored_among

BATCH = "submit-quantities"
KEPT_DAYS = 30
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
    if awaited.is_empty():
        return False
    for rows in db.chunked(awaited.join(given_since(awaited, at), on=KEY, how="anti").iter_rows()):
        QuantityArrival.objects.bulk_create(
            [QuantityArrival(site_id=mprn, gas_day=day, at=at) for mprn, day in rows],
            update_conflicts=True,
            unique_fields=KEY,
            update_fields=["at"],
        )
    return True


def given_since(days: pl.DataFrame, at: datetime) -> pl.DataFrame:
    """Those of these sites' days that were given after this moment."""
    later = QuantityArrival.objects.filter(db.among("site", days["site"].unique()), at__gt=at)
    return days.join(db.fetch_frame(later.values_list(*KEY), _SCHEMA), on=KEY, how="semi")


def in_order(rows: pl.DataFrame, sent_at: datetime | None) -> pl.DataFrame:
    """A batch's rows, each with whether its day has been `superseded` since it was sent, and `read_since`.

    A day that is `read_since` and not superseded was measured by reads that were waiting before the batch came.
    """
    if sent_at is None or rows.is_empty():
        return rows.with_columns(superseded=False, read_since=False)
    days = rows.select("row", "gas_day", site="mprn")
    loads = Load.objects.filter(kind="reads", at__gt=sent_at)
    read = stored_among(days, DailyQuantity.objects.filter(load__in=loads)) if loads.exists() else days.clear()
    found = {"superseded": given_since(days, sent_at), "read_since": read}
    return rows.with_columns(pl.col("row").is_in(some["row"].implode()).alias(name) for name, some in found.items())


def days_of_reads(reads: Iterable[tuple[str, date | None, datetime]]) -> SentAt:
    """From each read's site, date and arrival. A day lies between two reads, and was given when the later arrived."""
    earliest_first = sorted(reads, key=lambda read: read[2])
    return {(mprn, day): at for mprn, dated, at in earliest_first if dated for day in (dated - DAY, dated)}


def loaded_since(sent_at: SentAt) -> set[tuple[str, date]]:
    """The days whose actual kWh were loaded after the reads that measure them were sent."""
    loaded = DailyQuantity.objects.filter(site=OuterRef("site"), gas_day=OuterRef("gas_day"), estimated=False)
    return arrived_since(sent_at, Exists(loaded.filter(basis=Basis.LOADED)))


def arrived_since(sent_at: SentAt, *only: Exists) -> set[tuple[str, date]]:
    """As `loaded_since`, but whatever came of them: they may be held."""
    found = QuantityArrival.objects.filter(db.among("site", sorted({mprn for mprn, _ in sent_at})), *only)
    return {(mprn, day) for mprn, day, at in found.values_list(*KEY, "at") if at > sent_at.get((mprn, day), at)}


def note_reads(days: pl.DataFrame, load: Load, sent_at: SentAt | None) -> None:
    """Reads have given these days: now, unless they had waited."""
    if sent_at is None:
        note(days, load.at)
        return
    by_moment = defaultdict(list)
    for key in days.select(KEY).iter_rows():
        by_moment[sent_at.get(key, load.at)].append(key)
    for at, keys in by_moment.items() if _batches().exists() else ():
        note(pl.DataFrame(keys, _SCHEMA, orient="row"), at)


def forget(ended: Job | None = None) -> None:
    """Drop the arrivals that nothing is waiting to be compared with."""
    if not _batches().exclude(pk=ended.pk if ended else 0).exists():
        QuantityArrival.objects.exclude(site__in=QueuedRead.objects.waiting().values("mprn")).delete()


def _batches() -> QuerySet[Job]:
    """Those that may yet be loaded. One that failed can be retried for as long as its file is kept."""
    return Job.objects.filter(
        kind=BATCH, state__in=(*Job.ACTIVE, Job.State.FAILED), created_at__gte=oldest_batch_kept()
    )


def _awaited(days: pl.DataFrame, at: datetime) -> pl.DataFrame:
    found = [days.clear()]
    earlier = _batches().filter(created_at__lt=at).values_list("params", flat=True)
    if shippers := {params["shipper"] for params in earlier}:
        held = Registration.objects.filter(db.among("site", days["site"].unique()), shipper__in=shippers)
        found.append(days.join(db.fetch_frame(held.values_list("site"), {"site": pl.String}), on="site", how="semi"))
    if (waiting := QueuedRead.objects.waiting()).exists():
        waiting = waiting.filter(db.among("mprn", days["site"].unique()))
        reads = db.fetch_frame(waiting.values_list("mprn", "read_date"), _SCHEMA)
        # A read bounds the day before its date, and the day after.
        either_side = pl.concat([reads, reads.with_columns(pl.col("gas_day") - DAY)])
        found.append(days.join(either_side, on=KEY, how="semi"))
    return pl.concat(found).unique().sort(KEY)

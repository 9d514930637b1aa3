"""Keeps the energy of accepted reads, and the DM quantities that follow from it, in step with the facts."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date

import polars as pl
from django.db.models import Count, Exists, Max, OuterRef

from common import db
from common.discrepancies import Discrepancy, discrepancies
from common.errors import Refusal
from common.models import Load
from common.periods import FOREVER
from common.services import history
from common.services.loading import LoadResult
from common.text import show_day
from register.models import Registration
from register.resources.supply_points import MAX_DAILY_KWH
from register.signals import announce_charges
from settlement.models.quantities import FROM_READS, Basis, DailyQuantity
from settlement.models.reads import MeterRead
from settlement.rules.reads.meter_point import Read, ReferenceData
from settlement.rules.reads.validation import remeasure
from settlement.services.quantities import arrivals
from settlement.services.quantities.quantities import KEY, store_quantities, stored_among
from settlement.services.reads import gathering
from settlement.signals import energy_changed

FACTS_CHANGED = "The site's facts changed"
UNDONE = "A load was undone"
READS_PER_CHUNK = 100_000
MOST_KWH = 10**15
"""Far above anything that passes validation, and far below what overflows."""

SiteDay = tuple[str, date, int, bool]
"""An MPRN, and then a `Day`."""


def in_chunks(counts: Iterable[tuple[str, int]]) -> Iterator[tuple[list[str], int]]:
    """Whole sites, bounded in number and by how many reads they have. Each chunk comes with its count of reads."""
    chunk: list[str] = []
    reads = 0
    for mprn, count in counts:
        if chunk and (len(chunk) == db.SITES_PER_QUERY or reads + count > READS_PER_CHUNK):
            yield chunk, reads
            chunk, reads = [], 0
        chunk.append(mprn)
        reads += count
    if chunk:
        yield chunk, reads


def write_energy(reads: Iterable[Read]) -> None:
    rows = [(read.turns, read.measured_from, read.kwh, read.pk) for read in reads]
    if rows:
        db.update_rows(MeterRead, ("turns", "measured_from", "kwh"), rows)


def write_days(
    days: Sequence[SiteDay], load: Load, *, newly_read: bool, sent_at: arrivals.SentAt | None = None
) -> bool:
    """The latest actual wins, so kWh that were loaded give way only to a day that is `newly_read`.

    `sent_at` is for reads that have waited, which are no newer than that. Says whether any quantity changed.
    """
    if sent_at and (later := arrivals.loaded_since(sent_at)):
        days = [day for day in days if day[:2] not in later]
    if not days:
        return False
    schema = {"site": pl.String, "gas_day": pl.Date, "kwh": pl.Int64, "estimated": pl.Boolean}
    frame = pl.DataFrame(dict(zip(schema, zip(*days, strict=True), strict=True)), schema)
    return write_frame(frame, load, newly_read=newly_read, sent_at=sent_at)


def write_frame(frame: pl.DataFrame, load: Load, *, newly_read: bool, sent_at: arrivals.SentAt | None = None) -> bool:
    """As `write_days`."""
    if frame.is_empty():
        return False
    basis = pl.when("estimated").then(pl.lit(Basis.SPREAD.value)).otherwise(pl.lit(Basis.READS.value))
    frame = frame.with_columns(basis=basis, row=pl.lit(0))
    for mprn, day, kwh in frame.filter(pl.col("kwh") > MAX_DAILY_KWH).select(*KEY, "kwh").iter_rows():
        raise _too_much(mprn, day, kwh)
    loaded = DailyQuantity.objects.filter(basis=Basis.LOADED, estimated=False)
    outranked = stored_among(frame.filter("estimated") if newly_read else frame, loaded)
    frame = frame.join(outranked, on=KEY, how="anti")
    if newly_read:
        arrivals.note_reads(frame, load, sent_at)
    # A load counts the rows of its own kind, so these are counted on a copy.
    return not store_quantities(frame, LoadResult(Load(pk=load.pk))).is_empty()


def rederive(since: Mapping[str, date], cause: str) -> None:
    """Measure again each site's reads from its date. The caller holds the lock on facts."""
    if not since or not MeterRead.objects.exists():
        return
    _rederive(since, _later_reads(since), cause)


def rederive_site(mprn: str, since: date, cause: str) -> None:
    """As `rederive`, for a site that may have no read left from that date."""
    rederive_sites({mprn: since}, cause)


def rederive_sites(since: Mapping[str, date], cause: str) -> None:
    """As `rederive`, for sites that may have no read left from their dates."""
    counts = dict.fromkeys(sorted(since), 1) | dict(_later_reads(since))
    _rederive(since, counts.items(), cause)


def rederive_all(mprns: list[str], cause: str) -> None:
    """As `rederive`, for a chunk of sites from their first days."""
    _rederive(dict.fromkeys(mprns, date.min), _read_counts(mprns), cause)


def wrong_energy(mprns: list[str]) -> Iterator[Discrepancy]:
    """What `rederive_all` would change. A quantity that was loaded over one from reads is a fact, and so not wrong."""
    shared = None
    for sites, _ in in_chunks(_read_counts(mprns)):
        shared = shared or gathering.reference_data()
        changed, days, _, _ = _measure(dict.fromkeys(sites, date.min), shared)
        fields, fresh = ("measured_from", "kwh"), {read.pk: (read.measured_from, read.kwh) for read in changed}
        reads = MeterRead.objects.filter(db.among("id", [pk for pk in fresh if pk])).order_by("site_id", "read_date")
        for pk, *row in reads.values_list("pk", "site", "read_date", *fields):
            yield from discrepancies(MeterRead, "The read at {} on {}", fields, [row], [(*row[:2], *fresh[pk])])

        fields_given = ("kwh", "estimated", "basis")
        given = {(mprn, day): (kwh, spread, Basis.SPREAD if spread else Basis.READS) for mprn, day, kwh, spread in days}
        stored = []
        for row in DailyQuantity.objects.filter(db.among("site", sites)).values_list(*KEY, *fields_given).iterator():
            if row[-1] == Basis.LOADED:
                given.pop((row[0], row[1]), None)
            elif row[-1] in FROM_READS or (row[0], row[1]) in given:
                stored.append(row)
        due = [(*key, *values) for key, values in given.items()]
        yield from discrepancies(DailyQuantity, "The quantity from reads at {} on {}", fields_given, stored, due)


def _read_counts(mprns: list[str]) -> list[tuple[str, int]]:
    """With any site that has no read, and yet has quantities from reads."""
    sites = db.among("site", mprns)
    measured = DailyQuantity.objects.filter(sites, basis__in=FROM_READS).values_list("site", flat=True).distinct()
    counts = MeterRead.objects.filter(sites).values_list("site").annotate(count=Count("*"))
    return sorted((dict.fromkeys(measured, 0) | dict(counts)).items())


def rederive_ldzs(since: Mapping[str, date]) -> None:
    """After a change of CVs from each LDZ's day."""
    sites: dict[str, date] = {}
    for ldz, day in sorted(since.items(), key=lambda pair: pair[1], reverse=True):
        later = MeterRead.objects.filter(site=OuterRef("site"), read_date__gte=day)
        found = Registration.objects.filter(Exists(later), ldz=ldz).values_list("site")
        sites |= {mprn: day for (mprn,) in db.fetch(found)}
    rederive(sites, "A calorific value changed")


def _later_reads(since: Mapping[str, date]) -> Iterator[tuple[str, int]]:
    for chunk in db.chunked(sorted(since)):
        reads = MeterRead.objects.filter(site__in=chunk, read_date__gte=min(since[mprn] for mprn in chunk))
        counted = reads.values_list("site").annotate(count=Count("*"), last=Max("read_date")).order_by("site_id")
        yield from ((mprn, count) for mprn, count, last in counted if last >= since[mprn])


def _rederive(since: Mapping[str, date], counts: Iterable[tuple[str, int]], cause: str) -> None:
    shared = load = None
    wrote = False
    for sites, _ in in_chunks(counts):
        shared = shared or gathering.reference_data()
        load = load or Load.objects.create(kind="quantities", source=cause)
        wrote |= _rederive_chunk({mprn: since[mprn] for mprn in sites}, shared, load)
    if load and not wrote:
        load.delete()


def _measure(
    since: Mapping[str, date], shared: ReferenceData
) -> tuple[list[Read], list[SiteDay], dict[str, date], dict[str, date]]:
    """The reads whose energy differs, the days that reads give, and the first day at each site and each that moved."""
    days: list[SiteDay] = []
    changed: list[Read] = []
    starts, moved = {}, {}
    for mprn, point in gathering.meter_points({mprn: (day, FOREVER) for mprn, day in since.items()}, shared).items():
        starts[mprn] = min([since[mprn], *(read.read_date for read in point.reads[:1])])
        different, backwards = remeasure(point, since[mprn])
        for read in backwards:
            raise Refusal(
                f"The meter at {mprn} would run backwards to its read of {show_day(read.read_date)}. "
                "Replace or void that read first.",
                code="depended_on",
            )
        for read in different:
            if abs(read.kwh or 0) > MOST_KWH:
                raise _too_much(mprn, read.read_date, read.kwh)
            moved[mprn] = starts[mprn]
        changed += different
        days += [(mprn, *day) for read in point.reads if read.read_date >= since[mprn] for day in point.dm_days(read)]
    return changed, days, starts, moved


def _rederive_chunk(since: Mapping[str, date], shared: ReferenceData, load: Load) -> bool:
    changed, days, starts, moved = _measure(since, shared)
    write_energy(changed)
    wrote = write_days(days, load, newly_read=False)
    wrote |= _drop_unmeasured(starts, {(mprn, day) for mprn, day, _, _ in days}, load)
    if moved:
        energy_changed.send(None, since=moved)
    return wrote


def _drop_unmeasured(starts: Mapping[str, date], measured: set[tuple[str, date]], load: Load) -> bool:
    """Take away the quantities that came from reads which no longer give them, and say whether there were any."""
    held = DailyQuantity.objects.filter(site__in=list(starts), gas_day__gte=min(starts.values()), basis__in=FROM_READS)
    stale = [
        (pk, mprn, day)
        for pk, mprn, day in db.fetch(held.order_by("-gas_day").values_list("pk", *KEY))
        if day >= starts[mprn] and (mprn, day) not in measured
    ]
    history.remove(DailyQuantity, [pk for pk, _, _ in stale], load)
    announce_charges({mprn: day for _, mprn, day in stale})
    return bool(stale)


def _too_much(mprn: str, day: date, kwh: int | None) -> Refusal:
    return Refusal(
        f"The reads at {mprn} would give {kwh:,} kWh on {show_day(day)}, which is more than any site can take. "
        "Check the meter's details.",
        code="invalid",
    )

"""Validates and stores reads, a chunk of sites at a time."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from operator import attrgetter
from typing import Any

import polars as pl
from django.utils import timezone

from common import clock, columns, db
from common.errors import Fault
from common.intake import Table
from common.services import history
from common.services.loading import ADDED, CORRECTED, Change, LoadResult, show_counts
from common.services.storing import SAMPLE_SIZE
from common.text import count_of, show_day
from settlement.models.reads import MeterRead, ReadType
from settlement.rules.reads import reasons
from settlement.rules.reads.meter_point import Read
from settlement.rules.reads.validation import ReadValidator, Receipt
from settlement.services.held import queue as held_queue
from settlement.services.held import reads as held_reads
from settlement.services.quantities.arrivals import SentAt
from settlement.services.reads import deriving, gathering, loading_bulk
from settlement.services.reads.gathering import SHOWN_FIELDS, STORED_FIELDS
from settlement.services.reads.queue import Entry, Outcome, Queue
from settlement.signals import energy_changed

LISTED_REFUSALS = 20
SENT_FIELDS = ("read_date", "serial", "type", "index", "round_the_clock", "override", "shipper", "received_on")
_stored = attrgetter(*STORED_FIELDS)


def receipt_on(as_of: date) -> Receipt:
    return Receipt(as_of, timezone.now() if as_of == clock.real_today() else None, gas_day=clock.gas_day(as_of))


@dataclass
class ReadLoader:
    """One load of reads. It counts a new entry in the queue as a row added, since that too is kept."""

    intake: LoadResult
    receipt: Receipt
    outcomes: dict[int, tuple[str, Read] | Entry] | None = None
    """What came of each row, for a caller that gives a dict to fill."""
    afresh: bool = False
    """Someone has asked for these reads to be judged again."""
    held: dict[int, tuple[str, Read]] = field(default_factory=dict, kw_only=True)
    """By row, the reads that became held changes."""
    sent_at: SentAt | None = field(default=None, kw_only=True)
    """Given for reads that have waited."""
    _refusals: Counter[bool] = field(default_factory=Counter)
    _newly_queued: int = 0
    _listed: list[tuple[int, Entry]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._reference = gathering.reference_data()
        self._queue = Queue(self.intake.load, self.receipt.as_of)

    def take_table(self, table: Table, sender: str | None = None) -> None:
        """A faulty row is a rejected read. Only a fault of the whole file is left to refuse it."""
        causes = defaultdict(list)
        for fault in self.intake.faults:
            where = f"{fault.column} is {fault.value!r}" if fault.value else fault.column
            causes[fault.row].append(f"{where}: {fault.cause}" if where else fault.cause)
        self.intake.faults[:] = [fault for fault in self.intake.faults if fault.row is None]
        if self.intake.faults:
            return
        sentences = {row: f"The row cannot be used. {'; '.join(found)}." for row, found in causes.items() if row}
        for rows in db.chunked(self._filled(table.rejected, sender).iter_rows(named=True)):
            for row, entry in self._queue.unreadable(rows, sentences):
                self._refused(row, entry)
            self._queue.write()
        frame, done = self._filled(table.frame, sender).select("mprn", "row", *SENT_FIELDS).sort("mprn"), 0
        for sent in columns.in_slices(frame, "mprn", loading_bulk.READS_PER_SLICE):
            done += sent.height
            if self.outcomes is None and columns.is_worthwhile(sent.height):
                sent = loading_bulk.load_in_bulk(sent, self.intake, self._reference, self.receipt)
            self._validate(sent)
            self.intake.progress(done, frame.height)
        self.finish()

    def _validate(self, rows: pl.DataFrame) -> None:
        done = 0
        for _, count in deriving.in_chunks(rows.group_by("mprn", maintain_order=True).len().iter_rows()):
            sent = defaultdict(list)
            for mprn, row, *values in _rows(rows.slice(done, count)):
                read = Read(*values)
                read.row, read.by_shipper = row, self.receipt.by_shipper
                sent[mprn].append(read)
            self.take(sent)
            done += count

    def take(self, sent: Mapping[str, list[Read]]) -> None:
        """Validate and store all that was sent for a chunk of sites."""
        spans = {mprn: _span(reads) for mprn, reads in sent.items()}
        self._queue.gather(spans)
        screened = held_reads.screen(sent, lambda some: self._judge(some, {mprn: spans[mprn] for mprn in some}))
        validators = self._judge(screened.rest, spans)
        held_reads.record(screened, validators, self.intake, self.receipt.as_of, self.sent_at)
        self._store(validators)
        for mprn, reads in screened.held.items():
            validators[mprn].refused += screened.refused[mprn]
            self._queue.accepted(mprn, validators[mprn].point, reads, Outcome.HELD)
            self.held |= {read.row: (mprn, read) for read in reads}
        for mprn, validator in validators.items():
            self._record(mprn, validator)
        self._queue.write()

    def _judge(self, sent: Mapping[str, list[Read]], spans: gathering.Spans) -> dict[str, ReadValidator]:
        """Validate the reads, and store the quantities that they give."""
        validators = {
            mprn: ReadValidator(point) for mprn, point in gathering.meter_points(spans, self._reference).items()
        }
        for mprn, validator in validators.items():
            validator.receive(sent[mprn], self.receipt)
            if not self.afresh:
                self._drop_answered(mprn, validator)
        busy = validators
        while busy:
            days = []
            for mprn, validator in busy.items():
                validator.work()
                days += [(mprn, *day) for day in validator.days.values()]
                validator.days.clear()
            # This replays the sites that exceeded their SOQ. Only those have reads left, for another pass.
            deriving.write_days(days, self.intake.load, newly_read=True, sent_at=self.sent_at)
            busy = {mprn: validator for mprn, validator in busy.items() if validator.todo}
            gathering.renew_soqs({mprn: validator.point for mprn, validator in busy.items()})
        return validators

    def finish(self) -> None:
        held_queue.announce(self.intake, self.receipt.as_of)
        self._queue.notify_shippers()
        for row, entry in sorted(self._listed, key=lambda pair: pair[0]):
            what = " ".join(filter(None, [entry.mprn, f"on {show_day(entry.read_date)}" if entry.read_date else ""]))
            verdict = "waits" if entry.waiting else "is rejected"
            self.intake.warnings.append(f"Row {row}{f', {what},' * bool(what)} {verdict}. {entry.code}: {entry.reason}")
        if self._refusals:
            load, queued_before = self.intake.load, self._refusals.total() - self._newly_queued
            accepted = show_counts(load.added - self._newly_queued, load.changed, load.unchanged - queued_before)
            self.intake.summary = f"{accepted}, {self._refusals[False]:,} rejected, {self._refusals[True]:,} waiting"
            self.intake.warnings.append(
                f"Not accepted: {count_of(self._refusals[False], 'rejected read')} and {self._refusals[True]:,} "
                "waiting. The queue of rejected reads and the reads report list them all."
            )

    def _filled(self, frame: pl.DataFrame, sender: str | None) -> pl.DataFrame:
        today = pl.lit(self.receipt.as_of)
        return frame.with_columns(
            pl.col("serial").fill_null(""),
            pl.col("type").fill_null(ReadType.ACTUAL.value),
            pl.col("round_the_clock").fill_null(0),
            pl.col("override").fill_null(False),
            shipper=pl.lit(sender) if sender else pl.col("shipper").fill_null(""),
            # A shipper cannot say when its own read came.
            received_on=today if sender else pl.min_horizontal("received_on", today),
        )

    def _drop_answered(self, mprn: str, validator: ReadValidator) -> None:
        """A further neighbour can only add a fault, except that it may give a needless flag a use."""
        for read in [read for read in validator.todo if read.override]:
            entry = self._queue.already_answered(mprn, validator.point, read)
            if entry and entry.code == reasons.NEEDLESS_OVERRIDE:
                validator.todo.remove(read)
                validator.refused.append((read, entry.refusal))

    def _store(self, validators: Mapping[str, ReadValidator]) -> None:
        load, added, replacing, since = self.intake.load, [], [], {}
        for mprn, validator in validators.items():
            for read in validator.accepted:
                read.load = load.pk
                self.intake.note_rows([read.row], CORRECTED if read.pk else ADDED)
                if read.pk:
                    replacing.append((*_stored(read), read.pk))
                else:
                    added.append((mprn, *_stored(read)))
            if validator.accepted:
                since[mprn] = validator.accepted[0].measured_from or validator.accepted[0].read_date
        db.insert_rows(MeterRead, ("site", *STORED_FIELDS), added)
        if keys := [row[-1] for row in replacing]:
            history.record_origin(MeterRead, keys)
            db.update_rows(MeterRead, STORED_FIELDS, replacing)
            history.record_changed(MeterRead, keys)
        deriving.write_energy(read for validator in validators.values() for read in validator.remeasured.values())
        load.added += len(added)
        load.changed += len(replacing)
        if since:
            energy_changed.send(None, since=since)

    def _record(self, mprn: str, validator: ReadValidator) -> None:
        refusals = {}
        for read, reason in validator.refused:
            same_again = reason.code in reasons.OF_ENERGY and not self.afresh
            answered = self._queue.already_answered(mprn, validator.point, read) if same_again else None
            refusals[read] = answered or self._queue.refuse(mprn, validator.point, read, reason)
            self._refused(read.row, refusals[read])
        self.intake.load.unchanged += len(validator.repeated)
        self._queue.accepted(mprn, validator.point, validator.accepted)
        standing = [*validator.accepted, *(read for read, first in validator.repeated if first.pk)]
        self.intake.changed_queue |= self._queue.overtake(mprn, validator.point, standing)
        for read in validator.accepted[: SAMPLE_SIZE - len(self.intake.sample)]:
            old = validator.replaced.get(read)
            self.intake.sample.append(Change(read.row, _shown(mprn, old) if old else None, _shown(mprn, read)))
        if self.outcomes is not None:
            self.outcomes |= {read.row: (mprn, read) for read in validator.accepted}
            self.outcomes |= {read.row: refusals.get(first, (mprn, first)) for read, first in validator.repeated}

    def _refused(self, row: int, entry: Entry) -> None:
        if entry.pk:
            self.intake.load.unchanged += 1
        else:
            self.intake.load.added += 1
            self._newly_queued += 1
        self._refusals[entry.waiting] += 1
        cause = f"The read {'waits' if entry.waiting else 'is rejected'}. {entry.code}: {entry.reason}"
        self.intake.note_rows([row], Fault(row, "", "", cause, entry.code))
        if len(self._listed) < LISTED_REFUSALS:
            self._listed.append((row, entry))
        if self.outcomes is not None:
            self.outcomes[row] = entry


def _rows(frame: pl.DataFrame) -> Iterator[tuple[Any, ...]]:
    """As `iter_rows`, but each distinct date is made once, which is several times quicker."""
    columns = []
    for series in frame:
        if series.dtype == pl.Date:
            distinct = series.unique()
            dates = dict(zip(distinct.to_physical().to_list(), distinct.to_list(), strict=True))
            columns.append([dates[number] for number in series.to_physical().to_list()])
        else:
            columns.append(series.to_list())
    return zip(*columns, strict=True)


def _span(reads: list[Read]) -> tuple[date, date]:
    dates = [read.read_date for read in reads]
    return min(dates), max(dates)


def _shown(mprn: str, read: Read) -> dict[str, object]:
    return {"site": mprn, **{name: getattr(read, name) for name in SHOWN_FIELDS}}

"""Sending reads with an answer for each, and dealing with those that were rejected."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from operator import attrgetter
from pathlib import Path

import polars as pl
from django.contrib.auth.models import User

from common import db
from common.errors import NotFound, Refusal
from common.intake import Table, read_rows, read_table
from common.models import Load
from common.services.loading import LoadResult, changing_facts, load_table
from register.services.access.visibility import ShipperScope
from settlement.models.reads import MeterRead, QueuedRead
from settlement.resources.reads import READS, without_own_estimates
from settlement.rules.reads.meter_point import Read
from settlement.rules.reads.reasons import UNREADABLE
from settlement.services.reads.loading import ReadLoader, receipt_on
from settlement.services.reads.queue import Entry

RESENT = ("mprn", "read_date", "index", "serial", "round_the_clock", "override", "type")


@dataclass(frozen=True)
class Result:
    row: int
    mprn: str
    read_date: date | None
    index: int | None
    status: str
    """Accepted, rejected, waiting or held."""
    kwh: int | None = None
    late: bool = False
    code: str = ""
    reason: str = ""
    rejection: int | None = None
    """Its key in the queue."""
    held_change: int | None = None


def submit_reads(
    rows: Sequence[Mapping[str, object]] | Table,
    *,
    as_of: date,
    source: str,
    shipper: str | None = None,
    user: User | None = None,
    reason: str = "",
    dry_run: bool = False,
    afresh: bool = False,
    by_shipper: bool = False,
) -> list[Result]:
    """One result for each row, in order. `shipper` is whose they are; `by_shipper` if no operator stands between."""
    outcomes: dict[int, tuple[str, Read] | Entry] = {}
    keys: dict[int, int] = {}
    held: list[Result] = []

    def apply(table: Table, intake: LoadResult) -> None:
        receipt = receipt_on(as_of)._replace(by_shipper=by_shipper)
        intake.shipper = shipper if by_shipper else None
        (loader := ReadLoader(intake, receipt, outcomes, afresh)).take_table(table, shipper)
        held[:] = [
            replace(_result(row, outcome, {}), status="held", held_change=None if dry_run else intake.held[row])
            for row, outcome in loader.held.items()
        ]
        if not dry_run:
            keys.update(QueuedRead.objects.filter(load=intake.load, mprn__in=_sites(outcomes)).values_list("row", "pk"))

    load = Load(kind=READS.name, source=source, user=user, reason=reason)
    sent = rows if isinstance(rows, Table) else read_rows(rows, READS.layout)
    load_table(replace(READS, apply=apply), sent, LoadResult(load), dry_run=dry_run)
    return sorted([*held, *(_result(row, outcome, keys) for row, outcome in outcomes.items())], key=attrgetter("row"))


def submit_file(
    path: Path,
    sight: ShipperScope,
    *,
    source: str,
    user: User,
    dry_run: bool = False,
    warnings: list[str] | None = None,
) -> list[Result]:
    """A shipper's batch. One that names no site of its own is answered as any request about another's site is.

    What is said of the file as a whole, such as a column that was ignored, is added to `warnings`.
    """
    table, left_out = without_own_estimates(read_table(path, READS.layout), sight.shipper)
    if warnings is not None:
        warnings += table.warnings + left_out
    named = pl.concat([table.frame, table.rejected])["mprn"].drop_nulls().unique()
    if named.len() and not any(sight.registrations().filter(site__in=chunk).exists() for chunk in db.chunked(named)):
        raise NotFound("mprn")
    return submit_reads(
        table, as_of=sight.as_of, source=source, shipper=sight.shipper, user=user, dry_run=dry_run, by_shipper=True
    )


def resubmit(
    entry: QueuedRead, changes: Mapping[str, object], *, as_of: date, user: User | None = None, by_shipper: bool = False
) -> Result:
    """Send a rejected read again, with these columns changed. If it fails anew, that rejection takes its place."""
    with changing_facts():
        entry = _still_rejected(entry)
        row = {name: getattr(entry, name) for name in RESENT} | dict(changes)
        source = f"Rejection {entry.pk}, resubmitted"
        (result,) = submit_reads(
            [row],
            as_of=as_of,
            source=source,
            shipper=entry.shipper_id,
            user=user,
            afresh=True,
            by_shipper=by_shipper,
        )
        if result.code == UNREADABLE:
            raise Refusal(result.reason, code="invalid")
        if result.rejection != entry.pk:
            outcome = QueuedRead.Outcome.SUPERSEDED if result.rejection else QueuedRead.Outcome.ACCEPTED
            outcome = QueuedRead.Outcome.HELD if result.held_change else outcome
            load = Load.objects.filter(pk__gt=entry.load_id, source=source).order_by("pk").last()
            closed = {"closed_on": as_of, "outcome": outcome, "closed_by": user, "moved_by": load}
            QueuedRead.objects.filter(pk=entry.pk).update(**closed)
        if result.rejection:
            QueuedRead.objects.filter(pk=result.rejection).update(closed_on=None, outcome="", closed_by=None, note="")
        return result


def dismiss(entry: QueuedRead, note: str, *, as_of: date, user: User | None = None) -> None:
    """Take a rejection off the queue without a read. It stays on record."""
    if not note.strip():
        raise Refusal("Say why no read will be sent.", code="required", field="note")
    with changing_facts():
        found = QueuedRead.objects.filter(pk=_still_rejected(entry).pk)
        found.update(closed_on=as_of, outcome=QueuedRead.Outcome.DISMISSED, closed_by=user, note=note, moved_by=None)


def replace_read(read: MeterRead, changes: Mapping[str, object], *, as_of: date, user: User, reason: str) -> None:
    """An operator's replacement. One that is not accepted is refused, rather than queued."""
    row = {"mprn": read.site_id, "read_date": read.read_date, "serial": read.serial, "type": read.type, **changes}
    with changing_facts():
        (result,) = submit_reads([row], as_of=as_of, source="Replaced by hand", user=user, reason=reason, afresh=True)
        if result.status != "accepted":
            raise Refusal(f"{result.code}: {result.reason}", code="invalid")


def _still_rejected(entry: QueuedRead) -> QueuedRead:
    entry = QueuedRead.objects.get(pk=entry.pk)
    if entry.closed_on:
        raise Refusal(f"This has been dealt with: {entry.get_outcome_display().lower()}.", code="illegal_step")
    if entry.waiting:
        raise Refusal(f"This read is not rejected. {entry.reason}", code="illegal_step")
    return entry


def _sites(outcomes: Mapping[int, tuple[str, Read] | Entry]) -> set[str]:
    return {outcome.mprn for outcome in outcomes.values() if isinstance(outcome, Entry)}


def _result(row: int, outcome: tuple[str, Read] | Entry, keys: Mapping[int, int]) -> Result:
    if not isinstance(outcome, Entry):
        mprn, read = outcome
        return Result(row, mprn, read.read_date, read.index, "accepted", read.kwh, bool(read.late))
    return Result(
        *(row, outcome.mprn, outcome.read_date, outcome.index, "waiting" if outcome.waiting else "rejected"),
        *(outcome.kwh, bool(outcome.late), outcome.code, outcome.reason, outcome.pk or keys.get(outcome.row)),
    )

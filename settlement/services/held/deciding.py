"""Accepting and rejecting held changes."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from functools import partial

from django.contrib.auth.models import User
from django.db.models import Exists, OuterRef, QuerySet

from common import db
from common.errors import FileRefused, Refusal
from common.intake import Table, read_rows
from common.models import Load
from common.services.loading import LoadResult, changing_facts, load_table, source_name
from common.text import show_day, some_of
from register.models import Registration
from register.models.derived import LIVE
from settlement.models.held import HeldChange, HeldRow
from settlement.models.quantities import DailyQuantity
from settlement.models.reads import MeterRead
from settlement.resources.quantities import QUANTITIES
from settlement.resources.reads import READS
from settlement.services.held import queue
from settlement.services.held.queue import Kind, State
from settlement.services.quantities import arrivals
from settlement.services.reads.loading import ReadLoader, receipt_on

_QUANTITY = {"mprn": "change__site", "gas_day": "day", "kwh": "value"}
_READ = {"mprn": "change__site", "read_date": "day", "index": "value", "shipper": "change__shipper"} | {
    name: name for name in ("serial", "type", "round_the_clock", "override", "received_on")
}


def of_load(load: int) -> list[int]:
    """The undecided changes that came with it."""
    return list(HeldChange.objects.undecided().filter(load=load).order_by("pk").values_list("pk", flat=True))


def rows_of(change: HeldChange) -> list[tuple[HeldRow, int | None]]:
    """Each with the kWh or index that it would replace now, or, once it is decided, that stood when it was held."""
    rows = list(change.rows.all())
    if not change.is_undecided:
        return [(row, row.before) for row in rows]
    days = (change.first_day, change.last_day)
    if change.kind == Kind.READS:
        reads = MeterRead.objects.filter(site=change.site_id, read_date__range=days)
        stored = {tuple(place): index for index, *place in reads.values_list("index", "read_date", "serial", "type")}
    else:
        quantities = DailyQuantity.objects.filter(site=change.site_id, gas_day__range=days)
        stored = {(day, "", ""): kwh for day, kwh in quantities.values_list("gas_day", "kwh")}
    return [(row, stored.get((row.day, row.serial, row.type))) for row in rows]


def accept(
    keys: Iterable[int], reason: str, *, as_of: date, user: User | None = None, dry_run: bool = False
) -> LoadResult:
    """Make facts of them all, in one load, or of none. They are checked against the facts as those stand now."""
    with changing_facts(dry_run=dry_run):
        changes = _undecided(keys, reason)
        kinds = set(changes.values_list("kind", flat=True))
        if len(kinds) > 1:
            raise Refusal("Accept quantities and reads separately, since each is a load of its own.", code="invalid")
        rows = HeldRow.objects.undecided().filter(change__in=changes).order_by("change", "day", "pk")
        if kinds == {Kind.QUANTITIES}:
            _check_senders(rows)
            kind, columns = QUANTITIES, _QUANTITY
        else:
            sent_at = arrivals.days_of_reads(rows.values_list("change__site", "day", "change__load__at"))
            kind, columns = replace(READS, apply=partial(_apply_reads, sent_at)), _READ
        sent = [dict(zip(columns, row, strict=True)) for row in rows.values_list(*columns.values())]
        numbers = list(changes.order_by("pk").values_list("pk", flat=True))
        source = f"Held change{'s' * (len(numbers) > 1)} {some_of(numbers)}, accepted"
        load = Load(kind=kind.name, source=source_name(source), user=user, reason=reason.strip())
        # First, or its own rows would supersede it.
        changes.update(state=State.ACCEPTED, decided_on=as_of, decided_by=user, reason=load.reason)
        intake = LoadResult(load, as_of=as_of, row_outcomes={}, pass_breaker=True, was_held=True)
        try:
            load_table(kind, read_rows(sent, kind.layout), intake)
            faults = intake.rejections()
        except FileRefused as refusal:
            faults = refusal.faults
        for fault in faults:
            mprn, day, *_ = sent[(fault.row or 1) - 1].values()
            raise _no_longer(mprn, day, fault.cause)
        if load.added or load.changed:
            changes.update(closing_load=load)
        queue.tell(changes, State.ACCEPTED, as_of)
    intake.dry_run = dry_run
    return intake


def preview(keys: Iterable[int], *, as_of: date) -> LoadResult:
    """What accepting them would do."""
    return accept(keys, "A trial.", as_of=as_of, dry_run=True)


def reject(keys: Iterable[int], reason: str, *, as_of: date, user: User | None = None) -> int:
    """The facts stay as they are, and the rows stay on record. Gives the number rejected."""
    with changing_facts():
        return queue.close(_undecided(keys, reason), State.REJECTED, reason.strip(), as_of=as_of, user=user).count()


def _undecided(keys: Iterable[int], reason: str) -> QuerySet[HeldChange]:
    wanted = set(keys)
    if not wanted:
        raise Refusal("There is no undecided held change to decide.", code="illegal_step")
    changes = HeldChange.objects.filter(db.among("id", wanted))
    if unknown := wanted - set(changes.values_list("pk", flat=True)):
        raise Refusal(f"There is no held change {min(unknown)}.", code="not_found")
    if decided := changes.exclude(state=State.UNDECIDED).order_by("pk").first():
        raise Refusal(f"{decided} is already {decided.state}, so nothing was done.", code="illegal_step")
    if not reason.strip():
        raise Refusal("Give a reason. The sender will see it.", code="required", field="reason")
    return changes


def _check_senders(rows: QuerySet[HeldRow]) -> None:
    """The register may have been corrected since. Validation makes the same check of a read."""
    site, day = OuterRef("change__site"), OuterRef("day")
    holds = Registration.objects.filter(LIVE, site=site, start__lte=day, end__gt=day, product_class=2)
    lost = rows.exclude(change__shipper=None).filter(~Exists(holds.filter(shipper=OuterRef("change__shipper"))))
    for mprn, gas_day, shipper in lost.values_list("change__site", "day", "change__shipper")[:1]:
        raise _no_longer(mprn, gas_day, f"{shipper} does not now hold the site in Class 2 on that day.")


def _apply_reads(sent_at: arrivals.SentAt, table: Table, intake: LoadResult) -> None:
    assert intake.as_of
    ReadLoader(intake, receipt_on(intake.as_of), afresh=True, sent_at=sent_at).take_table(table)


def _no_longer(mprn: str, day: date, cause: str) -> Refusal:
    return Refusal(
        f"The row for {mprn} on {show_day(day)} no longer fits the facts, so nothing can be accepted. {cause} "
        "Put that right, or reject the held change.",
        code="stale",
    )

"""Every signal that settlement listens to. The receivers of one signal run in the order in which they stand here."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import polars as pl
from django.db.models import Exists, OuterRef
from django.dispatch import receiver

from common import clock, db
from common.services.loading import LoadResult
from common.services.undoing.reversals import Undo
from common.signals import load_undone, rows_reversed
from register.models import Registration
from register.signals import aqs_appended, prices_changed, registrations_changed, supply_points_loaded
from settlement.models.reads import QueuedRead
from settlement.rules.reads.reasons import NO_SOQ
from settlement.services.allocation import basis
from settlement.services.aq import calculating
from settlement.services.held.undoing import reverse_held
from settlement.services.quantities.undoing import bring_back_replaced
from settlement.services.reads import deriving
from settlement.services.reads.undoing import reverse_queue
from settlement.services.reads.waiting import release
from settlement.services.safeguards import must_reads
from settlement.signals import calorific_values_loaded, energy_changed


@receiver(registrations_changed)
def refresh_allocation_basis(since: Mapping[str, date], **_: Any) -> None:
    basis.refresh(since)


@receiver(registrations_changed)
def remeasure_reads(since: Mapping[str, date], **_: Any) -> None:
    """A site's class decides whether its reads are quantities, and its LDZ gives their CV."""
    deriving.rederive(since, deriving.FACTS_CHANGED)


@receiver(aqs_appended)
def extend_allocation_basis(new_aqs: pl.DataFrame, **_: Any) -> None:
    basis.append_aqs(new_aqs)


@receiver(supply_points_loaded)
def retry_reads_of_sites(rows: pl.DataFrame, intake: LoadResult, **_: Any) -> None:
    if not intake.faults and QueuedRead.objects.waiting().exists():
        as_of = intake.as_of or clock.today()
        for chunk in db.chunked(rows["site"].unique().sort()):
            release(QueuedRead.objects.waiting().filter(mprn__in=chunk), "the register changed", as_of)


@receiver(prices_changed)
def retry_reads_without_soq(**_: Any) -> None:
    release(QueuedRead.objects.waiting().filter(code=NO_SOQ), "load factors were loaded", clock.today())


@receiver(calorific_values_loaded)
def apply_calorific_values(since: Mapping[str, date], as_of: date | None = None, **_: Any) -> None:
    deriving.rederive_ldzs(since)
    in_ldzs = Exists(Registration.objects.filter(site=OuterRef("mprn"), ldz__in=list(since)))
    release(QueuedRead.objects.waiting().filter(in_ldzs), "calorific values were loaded", as_of or clock.today())


@receiver(energy_changed)
def close_must_reads(since: Mapping[str, date], **_: Any) -> None:
    must_reads.close_answered(since)


@receiver(energy_changed)
def mark_aqs_stale(since: Mapping[str, date], appended: bool = False, **_: Any) -> None:
    if not appended:
        calculating.mark_stale(since)


@receiver(rows_reversed)
def reverse_read_queue(undo: Undo, **_: Any) -> None:
    reverse_queue(undo)


@receiver(rows_reversed)
def withdraw_held_changes(undo: Undo, **_: Any) -> None:
    reverse_held(undo)


@receiver(load_undone)
def restore_replaced_quantities(undo: Undo, **_: Any) -> None:
    bring_back_replaced(undo)

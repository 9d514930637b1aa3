"""Released names that Pawl itself no longer uses. `common.moved` leads here, and nothing else should."""

from collections.abc import Iterator, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import polars as pl
from django.contrib.auth.models import User
from django.db.models import Exists, OuterRef
from django.dispatch import Signal, receiver
from django.urls import URLPattern

from billing.models.queries import Concession
from billing.rules.queries.effects import Position
from billing.services.reconciliation import scope, sites
from billing.services.runs import ledger, preconditions, runs
from billing.services.runs.run_types import RUN_TYPES
from billing.services.tariffs.repricing import bill_previews
from common.effects import RatchetChange
from common.services.jobs import Progress, no_progress
from common.services.load_previews import LoadPreview
from settlement.services.allocation import basis
from settlement.services.aq import effective_dates
from settlement.services.aq.calculating import AqCalculation
from settlement.services.reads import deriving

WAIVER_TESTS = [lambda: Exists(Concession.objects.waiving(OuterRef("pk"), OuterRef("shipper")))]
announcing_quantities = ContextVar("announcing_quantities", default=False)
MAX_PENCE = 10**13

# Pawl sends neither of these, but it still answers a program that does.
dating_aqs, repricing = Signal(), Signal()


@receiver(dating_aqs)
def last_invoiced_month(**_: Any) -> date | None:
    return ledger.last_invoiced_month()


@receiver(repricing)
def price_a_month(signal: Any, sender: Any, **change: Any) -> list[LoadPreview]:
    return bill_previews(**change)


def live_days(month: date, as_of: date) -> dict[str, date]:
    return effective_dates.by_ldz(month, as_of, ledger.last_invoiced_month())


@dataclass
class Calculation(AqCalculation):
    last_invoiced: date | None = field(default_factory=ledger.last_invoiced_month)


def follow_the_register(since: Mapping[str, date], new_aqs: pl.DataFrame | None = None, **_: Any) -> None:
    if new_aqs is None:
        basis.refresh(since)
    else:
        basis.append_aqs(new_aqs)


def follow_sites(since: Mapping[str, date], new_aqs: pl.DataFrame | None = None, **_: Any) -> None:
    if new_aqs is None:
        deriving.rederive(since, deriving.FACTS_CHANGED)


def bill_without_closing_out(
    months: Sequence[date],
    as_of: date,
    *,
    only: str | None = None,
    draft: bool = False,
    user: User | None = None,
    progress: Progress = no_progress,
) -> Iterator[runs.Billed]:
    """Unlike `runs.bill`, it leaves open gas days open, and makes no run of an earlier month."""
    types = [only] if only else list(RUN_TYPES)
    runs.check_foreseeable(types[0], months, as_of)
    for month in months:
        for run_type in types:
            try:
                yield runs.make_run(run_type, month, as_of, draft, user, progress)
            except preconditions.NotNow as refusal:
                if run_type == types[0]:
                    raise
                if refusal.code != "superseded":
                    yield runs.Billed(skipped=str(refusal))


def collected() -> list[URLPattern]:
    from pawl.api.urls import V1  # Only a program that asks for the routes should load every view.

    return list(V1)


def changed_ratchets(before: Position, after: Position) -> list[RatchetChange]:
    days = sorted({*before.ratchets, *after.ratchets})
    pairs = (RatchetChange(day, before.ratchets.get(day), after.ratchets.get(day)) for day in days)
    return [pair for pair in pairs if pair.before != pair.after]


def at_one_site(mprn: str, month: date) -> sites.Due:
    """As the amendment of this month would find it."""
    if not scope.is_in_use():
        return sites.Due()
    bounds = scope.bounds_of(month)
    return sites.due_at([mprn], scope.earliest(bounds), bounds)

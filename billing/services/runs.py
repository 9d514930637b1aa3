"""Beginning, discarding and seeing through billing runs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from billing.models import Line, Run
from billing.services import issuing, order, revisits
from billing.services.building import BILLING_RUN
from billing.services.run_types import RUN_TYPES
from common import db
from common.errors import Refusal
from common.models import Job
from common.services import dispatch, jobs


@transaction.atomic
def begin(run_type: str, month: date, as_of: date, *, issue: bool = False, user: User | None = None) -> Run:
    """Record a run and the job that will build it, or return the run that the month already has."""
    order.lock_runs()
    if existing := Run.objects.kept().filter(type=run_type, month=month).first():
        return existing
    check_possible(run_type, month, as_of)
    if run_type == Run.Type.AMENDMENT:
        for empty in empty_amendments(month):
            _drop(empty, user)
        order.check_begin_order(run_type, month)
    run = Run(type=run_type, month=month, seen=revisits.last_logged(), created_by=user)
    run.job = jobs.submit(BILLING_RUN, str(run), {**jobs.dated(as_of), "issue": issue}, user=user)
    run.save()
    if run_type == Run.Type.AMENDMENT:
        run.amends.set(revisits.amendable(month))
    return run


def check_possible(run_type: str, month: date, as_of: date) -> None:
    """Refuse a run that cannot be made. An amendment's order is checked later, once empty drafts are out of its way."""
    order.check_over(run_type, month, as_of)
    if run_type != Run.Type.AMENDMENT:
        order.check_tariffs(month)
        order.check_begin_order(run_type, month)


def empty_amendments(month: date) -> QuerySet[Run]:
    """Older drafts that found nothing. They need not stand in the way: this month's run looks at all that they did."""
    return Run.objects.filter(type=Run.Type.AMENDMENT, month__lt=month, state=Run.State.DRAFT, invoices=None)


@transaction.atomic
def discard(run: Run, user: User | None = None) -> None:
    db.lock_facts()  # Waits for any shard that is at work.
    run.refresh_from_db()
    if run.state not in (Run.State.DRAFT, Run.State.BUILDING):
        raise Refusal(f"The {run} is {run.state}. Only a draft can be discarded.", code="illegal_step")
    _drop(run, user)


def _drop(run: Run, user: User | None) -> None:
    if run.job:
        jobs.cancel(run.job)
    Line.objects.filter(invoice__run=run).delete()
    run.invoices.all().delete()
    run.holds.all().delete()
    run.reconciliations.all().delete()
    run.ldz_movements.all().delete()
    run.amends.clear()
    run.state, run.closed_at, run.closed_by = Run.State.DISCARDED, timezone.now(), user
    run.save()


@dataclass(frozen=True)
class Billed:
    """A run as `bill` left it, or why one was not made."""

    run: Run | None = None
    was_issued: bool = False
    skipped: str = ""


def bill(
    months: Sequence[date],
    as_of: date,
    *,
    only: str | None = None,
    draft: bool = False,
    user: User | None = None,
    progress: jobs.Progress = jobs.quietly,
) -> Iterator[Billed]:
    """Make, and unless `draft` issue, each month's runs: all that can be made, or `only` one type."""
    types = [only] if only else list(RUN_TYPES)
    check_foreseeable(types[0], months, as_of)
    for month in months:
        for run_type in types:
            try:
                yield _see_through(run_type, month, as_of, draft, user, progress)
            except order.NotNow as refusal:
                if run_type == types[0]:
                    raise
                if refusal.code != "superseded":
                    yield Billed(skipped=str(refusal))


def check_foreseeable(run_type: str, months: Sequence[date], as_of: date) -> None:
    """What can be foreseen is refused before anything is billed."""
    for month in months:
        if not Run.objects.issued().filter(type=run_type, month=month).exists():
            if run_type != Run.Type.AMENDMENT:
                order.check_tariffs(month)
            order.check_over(run_type, month, as_of)


def _see_through(
    run_type: str, month: date, as_of: date, draft: bool, user: User | None, progress: jobs.Progress
) -> Billed:
    run = begin(run_type, month, as_of, user=user)
    if run.state == Run.State.ISSUED:
        return Billed(run, was_issued=True)
    if run.state == Run.State.DRAFT and _discard_if_stale(run, user):
        run = begin(run_type, month, as_of, user=user)
    if run.job and run.state == Run.State.BUILDING:
        if run.job.state == Job.State.FAILED:
            jobs.retry(run.job, as_of)
        job = dispatch.see_through(run.job, progress)
        if job.state != Job.State.DONE:
            raise Refusal(f"The {run} did not finish: {job.error or job.state}", code="job_failed")
    with transaction.atomic():
        order.lock_runs()  # Another process may be billing the same month.
        run.refresh_from_db()
        if not draft and run.state != Run.State.ISSUED:
            issuing.issue(run, as_of, user)
    return Billed(run)


@transaction.atomic
def _discard_if_stale(run: Run, user: User | None) -> bool:
    db.lock_facts()
    run.refresh_from_db()
    if run.state == Run.State.DRAFT and revisits.is_stale(run):
        _drop(run, user)
    return run.state == Run.State.DISCARDED

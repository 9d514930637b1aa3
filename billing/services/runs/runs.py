"""Beginning and discarding billing runs, and billing whole months."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from billing.models import Line, Run
from billing.services.runs import approval, commodity, issuing, preconditions, revisits
from billing.services.runs.building import BILLING_RUN
from billing.services.runs.run_types import RUN_TYPES
from common import clock, db
from common.calendar import next_month
from common.errors import Refusal
from common.models import Job
from common.periods import Period
from common.services import dispatch, jobs
from common.services.jobs import Progress, no_progress
from register.models import Registration
from settlement.services.allocation import settling

NO_SITES = "No supply point is registered, so nothing was billed. Load the shippers and supply-points first."


@transaction.atomic
def begin(run_type: str, month: date, as_of: date, *, issue: bool = False, user: User | None = None) -> Run:
    """Record a run and the job that will build it, or return the run that the month already has."""
    preconditions.lock_runs()
    if existing := Run.objects.kept().filter(type=run_type, month=month).first():
        return existing
    check_possible(run_type, month, as_of)
    if run_type == Run.Type.AMENDMENT:
        for empty in empty_amendments(month):
            _drop(empty, user)
        preconditions.check_begin_order(run_type, month)
    run = Run(type=run_type, month=month, seen=revisits.last_logged(), created_by=user)
    run.job = jobs.submit(BILLING_RUN, str(run), {**jobs.dated(as_of), "issue": issue}, user=user)
    run.save()
    if run_type == Run.Type.AMENDMENT:
        run.amends.set(revisits.amendable(month))
    return run


def check_possible(run_type: str, month: date, as_of: date) -> None:
    """Refuse a run that cannot be made. An amendment's order is checked later, once empty drafts are out of its way."""
    preconditions.check_over(run_type, month, as_of)
    if run_type != Run.Type.AMENDMENT:
        preconditions.check_tariffs(month)
        preconditions.check_begin_order(run_type, month)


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
    warnings: Sequence[str] = ()
    """Of the draft as it stood at the moment of issue."""


def bill(
    months: Sequence[date],
    as_of: date,
    *,
    only: str | None = None,
    draft: bool = False,
    user: User | None = None,
    progress: jobs.Progress = jobs.no_progress,
) -> Iterator[Billed]:
    """Make, and unless `draft` issue, each month's runs: all that can be made, or `only` one type.

    It closes out the gas days that they need, and bills the commodity of any earlier month that was settled late.
    """
    first, *others = [only] if only else RUN_TYPES
    if not draft:
        approval.check_date(as_of)
    check_foreseeable(first, months, as_of)
    if has_no_sites():
        yield Billed(skipped=NO_SITES)
        return
    make = partial(make_run, as_of=as_of, draft=draft, user=user, progress=progress)
    for month in months:
        if month == months[0] and only:
            close_out(only, months, as_of, progress)
        yield make(first, month)
        if month == months[0] and not only:  # Not sooner: whatever refuses the first run should leave every day open.
            close_out(Run.Type.COMMODITY, months, as_of, progress)
            yield from _late_commodity(month, as_of, make)
        for run_type in others:
            try:
                yield make(run_type, month)
            except preconditions.NotNow as refusal:
                if refusal.code != "superseded" and str(refusal) != preconditions.NO_SETTLEMENT:
                    yield Billed(skipped=str(refusal))


def _late_commodity(before: date, as_of: date, make: Callable[[str, date], Billed]) -> Iterator[Billed]:
    late = commodity.passed_over(before)
    try:
        check_foreseeable(Run.Type.COMMODITY, late, as_of)
        for month in late:
            yield make(Run.Type.COMMODITY, month)
    except preconditions.NotNow as refusal:
        yield Billed(skipped=str(refusal))


def close_out(run_type: str, months: Sequence[date], as_of: date, progress: Progress = no_progress) -> None:
    """A day closes out when it is first settled or billed after D+5. A Capacity run bills no gas, so closes none.

    This writes facts, so call it before the runs are locked.
    """
    over = [month for month in months if RUN_TYPES[run_type].first_day(month) <= clock.gas_day(as_of)]
    if over and run_type != Run.Type.CAPACITY:
        days = Period(commodity.billed_from(months[0]), next_month(over[-1]))
        settling.close_out_measured(days, as_of, progress=progress)


def has_no_sites() -> bool:
    """An empty first run would fix the first month for ever, so none is made."""
    return not Registration.objects.exists() and not Run.objects.kept().exists()


def check_foreseeable(run_type: str, months: Sequence[date], as_of: date) -> None:
    """What can be foreseen is refused before anything is billed."""
    for month in months:
        if not Run.objects.issued().filter(type=run_type, month=month).exists():
            if run_type != Run.Type.AMENDMENT:
                preconditions.check_tariffs(month)
            preconditions.check_over(run_type, month, as_of)


def make_run(run_type: str, month: date, as_of: date, draft: bool, user: User | None, progress: Progress) -> Billed:
    """Begin or resume one run, wait for it, and unless `draft` issue it."""
    run = begin(run_type, month, as_of, user=user)
    if run.state == Run.State.ISSUED:
        return Billed(run, was_issued=True)
    if run.state == Run.State.DRAFT and _discard_if_stale(run, user):
        run = begin(run_type, month, as_of, user=user)
    if run.job and run.state == Run.State.BUILDING:
        if run.job.state == Job.State.FAILED:
            jobs.retry(run.job, as_of)
        job = dispatch.resume_and_wait(run.job, progress)
        if job.state != Job.State.DONE:
            raise Refusal(f"The {run} did not finish: {job.error or job.state}", code="job_failed")
    with transaction.atomic():
        preconditions.lock_runs()  # Another process may be billing the same month.
        run.refresh_from_db()
        if run.state == Run.State.ISSUED:
            return Billed(run)
        warnings = approval.warnings_for(run, as_of)
        if not draft:
            issuing.issue(run, as_of, user)
            warnings += [] if user else approval.unapproved(run)
    return Billed(run, warnings=warnings)


@transaction.atomic
def _discard_if_stale(run: Run, user: User | None) -> bool:
    db.lock_facts()
    run.refresh_from_db()
    if run.state == Run.State.DRAFT and revisits.is_stale(run):
        _drop(run, user)
    return run.state == Run.State.DISCARDED

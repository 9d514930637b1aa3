"""Settlement as a job: for the days that a person names, for the daily task, and before billing."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date

from django.contrib.auth.models import User
from django.db.models import Count, Exists, Min, OuterRef, Q, QuerySet

from common import clock, db, future
from common.calendar import CLOSE_OUT_DAYS
from common.errors import Refusal
from common.models import Job
from common.periods import DAY, Period, runs_of
from common.services import dispatch, jobs
from common.text import show_day, show_period
from register.models import SoqPeriod
from settlement.models.allocations import SettledDay, UnsettledDay
from settlement.models.ldz_days import LdzDay
from settlement.services.allocation.allocating import Scope, settle_days
from settlement.services.reads.transfers import estimate_transfers

MOST_DAYS_IN_A_SHARD = 31
DM_DAYS_IN_A_SHARD = 1_000_000
LONGEST_RANGE_DAYS = 3_660


@dataclass(frozen=True)
class UnsettledPeriod:
    ldz: str
    days: Period
    missing: str


@dataclass(frozen=True)
class SettlementResult:
    """The state of a period's LDZ days."""

    period: Period
    closed: int
    provisional: int
    gaps: list[UnsettledPeriod]


def submit(period: Period, as_of: date, user: User | None = None) -> Job:
    """Record the job that settles those days of the period that are over."""
    if not period:
        raise Refusal(f"The range ends ({show_day(period.last)}) before it starts ({show_day(period.start)}).")
    if period.start >= (running := clock.gas_day(as_of)):
        when = f"{'05:00 on ' * (period.start < as_of)}{show_day(period.start + DAY)}"
        raise Refusal(
            f"{show_day(period.start)} can be settled from {when}. Today is {show_day(as_of)}.", code="too_early"
        )
    period &= Period(period.start, running)
    if period.days > LONGEST_RANGE_DAYS:
        raise Refusal(f"That is {period.days:,} days. Check the dates, and settle ten years at most at a time.")
    return _record(period, as_of, None, user)


def launch(period: Period, as_of: date, user: User | None = None) -> Job:
    job = submit(period, as_of, user)
    dispatch.launch(job)
    return job


def settle(period: Period, as_of: date, *, progress: jobs.Progress = jobs.no_progress) -> SettlementResult:
    return _see_through(submit(period, as_of), progress)


def close_out_measured(period: Period, as_of: date, *, progress: jobs.Progress = jobs.no_progress) -> None:
    """Settle the period's days that have throughput and are not closed out. With none, nothing at all is done."""
    closed = SettledDay.objects.closed().filter(ldz=OuterRef("ldz"), gas_day=OuterRef("gas_day"))
    days = _measured().filter(~Exists(closed), gas_day__gte=period.start, gas_day__lt=period.end)
    if job := _submit_days(db.fetch(days.values_list("ldz", "gas_day")), as_of):
        _see_through(job, progress)


def catch_up(as_of: date) -> Job | None:
    """The daily task: the provisional and listed days, and the new days of each LDZ that is being kept up to date.

    An LDZ joins in once it has throughput for a day that is still open. So history that is only partly loaded is never
    closed out unless someone asks for it.
    """
    as_of = clock.gas_day(as_of)
    still_open = Q(gas_day__gte=as_of - DAY * CLOSE_OUT_DAYS, gas_day__lt=as_of)
    provisional = SettledDay.objects.filter(closed_on=None)
    days = {*db.fetch(provisional.values_list("ldz", "gas_day")), *db.fetch(waiting().values_list("ldz", "gas_day"))}
    for current in (_measured().filter(still_open), waiting().filter(still_open), provisional):
        firsts = current.values_list("ldz").annotate(Min("gas_day"))
        days |= {(ldz, day) for ldz, first in firsts for day in Period(first, as_of)}
    if job := _submit_days([key for key in days if key[1] < as_of], as_of):
        dispatch.launch(job)
    return job


def is_in_use() -> bool:
    """False for someone who bills ratchets and capacity, and has never loaded throughput."""
    return SettledDay.objects.exists() or _measured().exists()


def waiting() -> QuerySet[UnsettledDay]:
    """The listed days of LDZs that have ever had throughput. Nobody is trying to settle the others."""
    return UnsettledDay.objects.filter(Exists(_measured().filter(ldz=OuterRef("ldz"))))


def held_open(period: Period, as_of: date) -> dict[str, int]:
    """How many days past close-out each LDZ still has provisional. After settling, those are waiting for reads."""
    end = min(period.end, clock.gas_day(as_of) - DAY * CLOSE_OUT_DAYS)
    days = SettledDay.objects.filter(closed_on=None, gas_day__gte=period.start, gas_day__lt=end)
    return dict(days.values_list("ldz").annotate(Count("pk")).order_by("ldz_id"))


def unsettled_around(day: UnsettledDay) -> UnsettledPeriod:
    """The day, with those next to it that lack the same."""
    for gap in unsettled_periods(UnsettledDay.objects.filter(ldz=day.ldz_id)):
        if day.gas_day in gap.days:
            return gap
    raise Refusal(f"{day} is no longer listed.", code="stale")


def retry(day: UnsettledDay, as_of: date, user: User | None = None) -> Job:
    gap = unsettled_around(day)
    job = _record(gap.days, as_of, {gap.ldz: [gap.days]}, user)
    dispatch.launch(job)
    return job


def dismiss(day: UnsettledDay) -> Period:
    """Stop trying days that nobody means to settle."""
    days = unsettled_around(day).days
    UnsettledDay.objects.filter(ldz=day.ldz_id, gas_day__range=(days.start, days.last)).delete()
    return days


def unsettled_periods(listed: QuerySet[UnsettledDay]) -> list[UnsettledPeriod]:
    """Listed days, joined into runs that lack the same things."""
    days = defaultdict(list)
    for ldz, missing, day in listed.order_by("gas_day").values_list("ldz", "missing", "gas_day"):
        days[ldz, missing].append(day)
    found = [UnsettledPeriod(ldz, run, missing) for (ldz, missing), own in days.items() for run in runs_of(own)]
    return sorted(found, key=lambda gap: (gap.days, gap.ldz))


def outcome(period: Period) -> SettlementResult:
    during = {"gas_day__range": (period.start, period.last)}
    counts = SettledDay.objects.filter(**during).aggregate(all=Count("pk"), closed=Count("closed_on"))
    listed = unsettled_periods(UnsettledDay.objects.filter(**during))
    return SettlementResult(period, counts["closed"], counts["all"] - counts["closed"], listed)


def _measured() -> QuerySet[LdzDay]:
    return LdzDay.objects.filter(throughput__isnull=False)


def _record(period: Period, as_of: date, scope: Scope | None, user: User | None) -> Job:
    future.check(as_of, "Gas days cannot be settled")
    named = None if scope is None else {ldz: [_dump(run) for run in runs] for ldz, runs in scope.items()}
    params = {"period": _dump(period), "as_of": as_of.isoformat(), "scope": named}
    return jobs.submit(SETTLEMENT, f"Settlement of {show_period(period)}", params, user=user)


def _submit_days(keys: list[tuple[str, date]], as_of: date) -> Job | None:
    if not keys:
        return None
    days = defaultdict(list)
    for ldz, day in sorted(keys):
        days[ldz].append(day)
    period = Period.inclusive(min(day for _, day in keys), max(day for _, day in keys))
    return _record(period, as_of, {ldz: runs_of(own) for ldz, own in days.items()}, None)


def _see_through(job: Job, progress: jobs.Progress) -> SettlementResult:
    job = dispatch.resume_and_wait(job, progress)
    if job.state != Job.State.DONE:
        raise Refusal(f"{job} did not finish: {job.error or job.state}", code="job_failed")
    return outcome(_load(job.params["period"]))


def _dump(period: Period) -> list[str]:
    return [period.start.isoformat(), period.end.isoformat()]


def _load(period: list[str]) -> Period:
    return Period(*map(date.fromisoformat, period))


def _scope(job: Job) -> Scope | None:
    scope = job.params["scope"]
    return None if scope is None else {ldz: [_load(run) for run in runs] for ldz, runs in scope.items()}


def _plan(job: Job) -> list[jobs.Params]:
    scope, runs = _scope(job), [_load(job.params["period"])]
    if scope is not None:
        runs = runs_of(sorted({day for periods in scope.values() for period in periods for day in period}))
    dm_sites = SoqPeriod.objects.on(runs[-1].last).count()
    size = max(1, min(MOST_DAYS_IN_A_SHARD, DM_DAYS_IN_A_SHARD // (dm_sites or 1)))
    return [{"period": _dump(piece)} for run in runs for piece in run.split(list(run)[::size])]


def _work(job: Job, shard: jobs.Params) -> None:
    settle_days(_load(shard["period"]), date.fromisoformat(job.params["as_of"]), _scope(job), job.user)


def _finish(job: Job) -> dict[str, int]:
    if _scope(job) is None:  # A person asked. The daily work has a step of its own for these.
        estimate_transfers(date.fromisoformat(job.params["as_of"]))
    found = outcome(_load(job.params["period"]))
    unsettled = sum(gap.days.days for gap in found.gaps)
    return {"closed": found.closed, "provisional": found.provisional, "unsettled": unsettled}


# In order, because a day's estimates are taken from the week before.
SETTLEMENT = jobs.register(jobs.JobKind("settlement", _work, _plan, _finish, writes_facts=True, in_order=True))

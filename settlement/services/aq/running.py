"""The monthly AQ as a job: for a month that a person names, and for the schedule."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

from django.contrib.auth.models import User
from django.db.models import Count

from common import db, future
from common.calendar import next_month, previous_month
from common.errors import Refusal
from common.models import Job
from common.services import dispatch, jobs
from common.text import show_day, show_month
from register.models import Registration
from register.services.sites.registrations import site_ranges, sites_between
from settlement.models.aqs import AqResult, AqRun
from settlement.models.reads import MeterRead
from settlement.services.aq import listing, notices
from settlement.services.aq.calculating import AqCalculation

KIND = "aq"
SITES_PER_SHARD = 50_000
"""Each shard reads the profiles afresh, and holds the lock on facts for a few seconds."""


@dataclass(frozen=True)
class Summary:
    """`new` counts the AQs that this run made, by their first day. The rest is how the month now stands."""

    new: dict[date, int]
    calculated: int
    rolled_over: int
    held: int
    gaps: list[listing.HeldSites]
    superseded_by_job: int | None = None


def calculate(month: date, as_of: date, *, progress: jobs.Progress = jobs.no_progress) -> Summary | None:
    """None if no read is dated up to the month's end."""
    if (job := _submit(month, as_of)) is None:
        return None
    job = dispatch.resume_and_wait(job, progress)
    if job.state != Job.State.DONE:
        raise Refusal(f"{job} did not finish: {job.error or job.state}", code="job_failed")
    made = listing.calculated(month).filter(job=job).values_list("effective_from").annotate(Count("pk"))
    held = AqResult.objects.held().filter(month=month)
    return Summary(dict(made.order_by("effective_from")), **job.result, gaps=listing.held_sites(held))


def launch(month: date, as_of: date, user: User | None = None) -> Job:
    if (job := _submit(month, as_of, user=user)) is None:
        raise Refusal(f"No read is dated up to the end of {show_month(month)}.", code="no_reads", field="month")
    dispatch.launch(job)
    return job


def catch_up(day: date) -> list[Job]:
    """The daily task. On the 1st it runs the month just ended, which takes in any held site. Else it tries those."""
    if day.day == 1:
        found = [_submit(previous_month(day), day, key=f"aq:{day}")]
    else:
        waiting = AqResult.objects.held().filter(month__lte=day).values_list("month", flat=True).distinct()
        found = [_submit(month, day, key=f"aq:{day}:{month}", held_only=True) for month in waiting.order_by("month")]
    for job in filter(None, found):
        dispatch.launch(job)
    return [job for job in found if job]


def _submit(
    month: date, as_of: date, *, key: str | None = None, held_only: bool = False, user: User | None = None
) -> Job | None:
    future.check(as_of, "AQs cannot be calculated")
    if month > as_of:
        raise Refusal(
            f"{show_month(month)} has not begun. Today is {show_day(as_of)}.", code="too_early", field="month"
        )
    if not held_only and not MeterRead.objects.filter(read_date__lt=next_month(month)).exists():
        return None
    params = {"month": month.isoformat(), "as_of": as_of.isoformat(), "held_only": held_only}
    return jobs.submit(jobs.KINDS[KIND], f"{'Held ' * held_only}AQs of {show_month(month)}", params, key=key, user=user)


def _dates(job: Job) -> tuple[date, date]:
    return date.fromisoformat(job.params["month"]), date.fromisoformat(job.params["as_of"])


def _superseded_by(job: Job) -> Job | None:
    """A later run of the month that has seen later reads. This one would put back the AQs from before them."""
    later = Job.objects.filter(kind=KIND, pk__gt=job.pk, state=Job.State.DONE, params__month=job.params["month"])
    return next((one for one in later if not one.params["held_only"] and _dates(one) > _dates(job)), None)


def _plan(job: Job) -> list[jobs.Params]:
    if not job.params["held_only"]:
        return [{"first": first, "end": end} for first, end in site_ranges(SITES_PER_SHARD)]
    held = AqResult.objects.held().filter(month=_dates(job)[0]).order_by("site_id").values_list("site", flat=True)
    firsts = [chunk[0] for chunk in db.chunked(held.iterator(), SITES_PER_SHARD)]
    return [{"first": first, "end": end} for first, end in zip(firsts, [*firsts[1:], ""], strict=False)]


def _work(job: Job, shard: jobs.Params, last_invoiced: date | None) -> None:
    if _superseded_by(job):
        return
    month, as_of = _dates(job)
    sites = sites_between(shard["first"], shard["end"])
    if job.params["held_only"]:
        sites = db.among("site", AqResult.objects.held().filter(sites, month=month).values_list("site", flat=True))
    AqCalculation(month, as_of, job.pk, last_invoiced).run(sites)


def _finish(job: Job) -> dict[str, int]:
    month, as_of = _dates(job)
    if not job.params["held_only"]:
        AqRun.objects.get_or_create(month=month, defaults={"run_on": as_of})
    for model in (AqResult, Registration):
        db.analyse(model, SITES_PER_SHARD * (job.shards.count() - 1))
    notices.notify_new_aqs(month, job.pk, as_of)
    rolled_over = notices.notify_rollovers(month, as_of)
    return {
        "calculated": listing.calculated(month).count(),
        "rolled_over": rolled_over,
        "held": AqResult.objects.held().filter(month=month).count(),
        **({"superseded_by_job": later.pk} if (later := _superseded_by(job)) else {}),
    }


def job_kind(last_invoiced_month: Callable[[], date | None]) -> jobs.JobKind:
    """`billing.tasks` registers it, since only billing knows which months are invoiced."""
    return jobs.JobKind(
        KIND, lambda job, shard: _work(job, shard, last_invoiced_month()), _plan, _finish, writes_facts=True
    )

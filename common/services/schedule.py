"""The work of each day: a job with a shard for each step in `pawl.daily`.

A step runs once for each day, in a transaction that holds the lock on facts. It may submit and launch jobs of its
own, and the next day waits for them. A step that fails holds up neither the other steps nor later days, and may be
retried after them, so it should do all that is outstanding up to `day`, and nothing that is already done.
"""

from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import date, datetime

from django.conf import settings
from django.db.models import Q, QuerySet

from common.calendar import UK
from common.errors import Refusal
from common.models import Job
from common.periods import DAY
from common.services import jobs
from common.text import show_day

Work = Callable[[date], None]


@dataclass(frozen=True)
class Step:
    name: str
    order: int
    work: Work


STEPS: dict[str, Step] = {}
_done_on = ContextVar("day on which a step is done", default=date.min)


def daily(name: str, order: int) -> Callable[[Work], Work]:
    """Add a step, after any others of the same order. `pawl.daily` has the orders of Pawl's own."""

    def declare(work: Work) -> Work:
        STEPS[name] = Step(name, order, work)
        return work

    return declare


def steps() -> list[Step]:
    return sorted(STEPS.values(), key=lambda step: step.order)


def _do_step(job: Job, shard: jobs.Params) -> None:
    # A step that an upgrade has removed is no longer wanted.
    if step := STEPS.get(shard["step"]):
        token = _done_on.set(jobs.date_of(job))
        try:
            step.work(day_of(job))
        except Refusal as refusal:
            raise Refusal(f"{step.name}: {refusal}", code=refusal.code) from refusal
        finally:
            _done_on.reset(token)


DAILY = jobs.register(
    jobs.JobKind(
        "daily", _do_step, lambda job: [{"step": step.name} for step in steps()], writes_facts=True, in_order=True
    )
)


def days() -> QuerySet[Job]:
    """Each day's job, the earliest first."""
    return Job.objects.filter(kind=DAILY.name).order_by("key")


def day_of(job: Job) -> date:
    return date.fromisoformat(job.params["day"])


def done_on(day: date) -> date:
    """The date on which a day's work is really done, which is later after downtime. Documents bear this one."""
    job = days().filter(key=_key(day)).first()
    return jobs.date_of(job) if job else day


def made_on(as_of: date) -> date:
    """The date for something that is made as of this day, which may be a missed one that a step is catching up."""
    return max(as_of, _done_on.get())


def is_first(day: date) -> bool:
    return not days().filter(key__lt=_key(day)).exists()


def due_day(moment: datetime) -> date:
    """The latest day whose hour has come on the UK's clocks. An hour that is skipped or repeated changes nothing."""
    local = moment.astimezone(UK)
    return local.date() if local.time() >= settings.PAWL_DAILY_AT else local.date() - DAY


def open_next_day(due: date, as_of: date) -> Job | None:
    """Record the job of the next day up to `due`, unless the day before, or a job that it began, is unfinished."""
    last = days().last()
    day = day_of(last) + DAY if last else due
    if day > due or (last and jobs.unfinished().filter(Q(pk=last.pk) | Q(parent=last)).exists()):
        return None
    params = {"day": day.isoformat(), **jobs.dated(as_of)}
    return jobs.submit(DAILY, f"Daily work for {show_day(day)}", params, key=_key(day))


def _key(day: date) -> str:
    return f"daily:{day.isoformat()}"

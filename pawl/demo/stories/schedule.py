"""The last week's ratchet notices, and the demo's own day, so that serving it finds nothing left to do."""

from billing.services.ratchets import notices
from common.periods import DAY, Period
from common.services import jobs, schedule
from pawl.demo.stage import TODAY, Stage

LAST_WEEK = Period(TODAY - DAY * 7, TODAY)


def tell(stage: Stage) -> None:
    stage.on(TODAY, _do_the_days, order=99)


def _do_the_days() -> None:
    for day in LAST_WEEK:
        notices.notify_shippers(day, first_day=day == LAST_WEEK.start)
    schedule.open_next_day(TODAY, TODAY)
    while job := jobs.unfinished().first():
        jobs.work_through(job)

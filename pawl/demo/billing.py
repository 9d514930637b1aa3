"""Bills each month of the demo's winter on the day that the schedule would have."""

from datetime import date
from functools import partial

from billing.services.runs import issuing, runs
from billing.services.runs.run_types import RUN_TYPES
from common.calendar import months
from common.errors import Refusal
from common.models import Job
from common.roles import Role
from common.services import jobs
from pawl.demo.stage import TODAY, WINTER, Stage

LEFT_AS_DRAFTS_FROM = date(2026, 4, 1)


def bill(stage: Stage) -> None:
    for month in months(WINTER.start, WINTER.last):
        for run_type in RUN_TYPES.values():
            if (day := run_type.scheduled_on(month)) <= TODAY:
                stage.on(day, partial(_run, stage, run_type.name, month, day), order=80)


def _run(stage: Stage, run_type: str, month: date, day: date) -> None:
    run = runs.begin(run_type, month, day, user=stage.user(Role.OPERATOR))
    if run.job and jobs.work_through(run.job).state != Job.State.DONE:
        raise Refusal(f"The demo's {run} failed: {run.job.error}")
    if day < LEFT_AS_DRAFTS_FROM:
        issuing.issue(run, day, stage.user(Role.APPROVER))
